using CardiacCuda.Compute;
using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Registration;

/// <summary>A pair of images on a device, and their similarity as a function of a warp's points.</summary>
internal sealed unsafe class Comparison
{
    private const int Bins = 32;

    private readonly Workspace workspace;
    private readonly int bin;
    private readonly DeviceImage fixedImage;
    private readonly DeviceImage moving;
    private readonly DeviceImage mask;
    private readonly DeviceArray points;
    private readonly DeviceArray sums;
    private readonly DeviceArray table;
    private readonly DeviceArray gradient;
    private readonly float[] scaled;
    private readonly float[] totals;
    private CompareJob job;

    /// <summary>For images that are binned by a factor against the warp's pixels.</summary>
    public Comparison(Workspace workspace, Similarity similarity, int columns, int rows, int bin, Warp grid)
    {
        (this.workspace, this.bin) = (workspace, bin);
        (fixedImage, moving, mask) = (
            new(workspace, columns, rows),
            new(workspace, columns, rows),
            new(workspace, columns, rows)
        );
        scaled = new float[grid.Values.Length];
        totals = new float[similarity == Similarity.Correlation ? (int)JobLimits.Moments : Bins * Bins];
        (points, gradient) = (workspace.Allocate(scaled.Length), workspace.Allocate(scaled.Length));
        (sums, table) = (workspace.Allocate(totals.Length), workspace.Allocate(totals.Length));
        job = new()
        {
            FixedImage = fixedImage.Address,
            Mask = mask.Address,
            Moving = moving.Address,
            Samples = workspace.Allocate(3L * mask.Pitch * rows).Address,
            Sums = sums.Address,
            Table = table.Address,
            Columns = workspace.Allocate(2L * grid.Rows * mask.Pitch).Address,
            Gradient = gradient.Address,
            Spline = grid.At(points.Address, bin),
            Width = columns,
            Height = rows,
            Pitch = mask.Pitch,
            Bins = similarity == Similarity.Correlation ? 0 : Bins,
        };
    }

    /// <summary>Correlation is summed in single precision, so it wants values whose mean is not far beyond their spread.</summary>
    public void Load(Image2D fixedValues, Image2D movingValues, Image2D weights)
    {
        // The margins keep rounding from reaching a bin outside the histogram.
        void Set(DeviceImage to, Image2D image, int bins)
        {
            (float low, float high) = job.Bins == 0 ? default : image.Range();
            float gain = high > low ? (bins - 0.02f) / (high - low) : 1;
            to.Set(image, job.Bins == 0 ? 0 : (0.01f / gain) - low, gain);
        }

        Set(fixedImage, fixedValues, Bins);
        Set(moving, movingValues, Bins - 3);
        mask.Set(weights);
    }

    /// <summary>The similarity under a warp with these points.</summary>
    public double Measure(float[] warp)
    {
        Array.Clear(scaled);
        Signals.Add(scaled, warp, 1.0 / bin);
        workspace.Upload(points, scaled);
        workspace.Clear(sums);
        workspace.Run(Operator.Compare, job);
        workspace.Download(sums, totals);
        return job.Bins == 0 ? Correlation() : MutualInformation();
    }

    /// <summary>Adds a multiple of the last measure's derivative by each point.</summary>
    public void AddGradient(Span<float> to, double gain)
    {
        if (job.Bins > 0)
        {
            workspace.Upload(table, totals);
        }

        workspace.Run(Operator.CompareGradient, job);
        workspace.Download(gradient, scaled);
        Signals.Add(to, scaled, gain / bin);
    }

    private double Correlation()
    {
        double count = totals[0],
            f = totals[1] / count,
            m = totals[2] / count;
        double ff = (totals[3] / count) - (f * f),
            mm = (totals[4] / count) - (m * m),
            fm = (totals[5] / count) - (f * m);
        if (!(ff > 1e-6 * f * f && mm > 1e-6 * m * m))
        {
            (job.Pull[0], job.Pull[1], job.Pull[2]) = (0, 0, 0);
            return 0;
        }

        double scale = 1 / Math.Sqrt(ff * mm),
            onFixed = scale / count,
            onMoving = -onFixed * fm / mm;
        (job.Pull[0], job.Pull[1], job.Pull[2]) = (
            (float)((-onFixed * f) - (onMoving * m)),
            (float)onFixed,
            (float)onMoving
        );
        return fm * scale;
    }

    // Leaves the derivative by each entry in the entry's place. Moving weight within a row changes no row's sum.
    private double MutualInformation()
    {
        Span<double> rows = stackalloc double[Bins],
            columns = stackalloc double[Bins];
        double count = 1e-30,
            information = 0;
        for (int n = 0; n < totals.Length; n++)
        {
            (rows[n / Bins], columns[n % Bins], count) = (
                rows[n / Bins] + totals[n],
                columns[n % Bins] + totals[n],
                count + totals[n]
            );
        }

        for (int n = 0; n < totals.Length; n++)
        {
            double gain =
                totals[n] > 1e-12 ? Math.Log(totals[n] * count / (rows[n / Bins] * columns[n % Bins])) / count : 0;
            (information, totals[n]) = (information + (totals[n] * gain), (float)gain);
        }

        return information;
    }
}
