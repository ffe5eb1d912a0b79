using System.Buffers;
using System.Runtime.CompilerServices;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Motion;

namespace CardiacCuda.Reconstruction;

/// <summary>The bright vessels and wires as a sum V of small Gaussians, which is taken out of the frames and put back into the image.</summary>
/// <remarks>
/// Filtered backprojection through a deformation is not exact, and leaves streaks along vessels that lie in the plane of
/// the orbit. The image V + FDK(frames − A V), where A projects through the motion, leaves them only of what V misses.
/// Where FDK is exact it equals FDK(frames), whatever V is.
/// </remarks>
internal sealed class VesselLayer
{
    private const double Faintest = 0.18;
    private const int FittingSteps = 10;

    // Gaussians this wide, in template voxels, overlap to a smooth sum. They are cut off at so many times their width.
    private const double WidthPerVoxel = 0.6;
    private const double Reach = 3.3;

    private readonly VesselTemplate template;
    private readonly float[] displacements;
    private readonly IReadOnlyList<double> contrasts;
    private readonly double widthMm;

    private VesselLayer(TemplateFit fit, float[] displacements, double widthMm)
    {
        template = fit.Template;
        contrasts = fit.Contrasts;
        this.displacements = displacements;
        this.widthMm = widthMm;
    }

    /// <summary>Fits V to the frames that have a weight. Null when nothing in them is bright and narrow.</summary>
    public static VesselLayer? Fit(VesselFrames frames, DisplacementFields fields, double[] weights)
    {
        Grid? grid = frames.FineGridWithin(fields.Lattice);
        VesselTemplate? template = grid is null ? null : frames.Template(grid, fields, weights, Faintest);
        if (template is not { Points.Length: > 0 })
        {
            return null;
        }

        float[] displacements = new float[3 * template.Nodes.Length * fields.Frames];
        for (int node = 0; node < template.Nodes.Length; node++)
        {
            for (int frame = 0; frame < fields.Frames; frame++)
            {
                Vector3D moved = fields.At(frame, template.Nodes[node]);
                for (int axis = 0; axis < 3; axis++)
                {
                    displacements[(((3 * node) + axis) * fields.Frames) + frame] = (float)moved[axis];
                }
            }
        }

        var fit = new TemplateFit(frames.Matcher, fields.Frames) { Template = template };
        int[] used = [.. Enumerable.Range(0, weights.Length).Where(frame => weights[frame] > 0)];
        fit.FitAmounts(frames.Medium, used, displacements, FittingSteps);
        return new(fit, displacements, WidthPerVoxel * Math.Cbrt(template.VoxelMm3));
    }

    /// <summary>The frames less A V.</summary>
    public SurveyedScan TakenFrom(SurveyedScan scan) => new Remainder(scan, this);

    /// <summary>Adds V, blurred as FDK would blur it.</summary>
    /// <param name="volume">The reconstruction of the remainder.</param>
    /// <param name="gain">From 1/mm to its units.</param>
    /// <param name="pixelMm">The size at the axis of the pixels that were backprojected.</param>
    public void AddTo(Volume volume, double gain, double pixelMm)
    {
        // Linear interpolation blurs with a variance of a sixth of a squared pixel, and the filter's window adds a little.
        const double VariancePerSquaredPixel = 0.2;
        Grid grid = volume.Grid;
        double width = Math.Sqrt((widthMm * widthMm) + (VariancePerSquaredPixel * pixelMm * pixelMm));
        double perAmount = gain * template.VoxelMm3 / grid.VoxelMm3;
        for (int point = 0; point < template.Points.Length; point++)
        {
            Vector3D index = grid.IndexOf(template.Points[point]);
            var alongX = Bell.At(index.X, width / grid.SpacingMm.X, grid.SizeX);
            var alongY = Bell.At(index.Y, width / grid.SpacingMm.Y, grid.SizeY);
            var alongZ = Bell.At(index.Z, width / grid.SpacingMm.Z, grid.SizeZ);
            for (int z = 0; z < alongZ.Values.Length; z++)
            {
                double mass = perAmount * template.Amounts[point] * alongZ.Values[z];
                AddProduct(volume.Slice(alongZ.First + z), grid.SizeX, alongX, alongY, mass);
            }
        }
    }

    private static void AddProduct(Span<float> image, int columns, Bell across, Bell down, double gain)
    {
        for (int y = 0; y < down.Values.Length; y++)
        {
            Span<float> row = image.Slice(((down.First + y) * columns) + across.First, across.Values.Length);
            Signals.Add(row, across.Values, gain * down.Values[y]);
        }
    }

    // Adds the line integrals of V in a frame.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Project(int frame, ScanGeometry geometry, Span<float> pixels)
    {
        ProjectionMatrix view = geometry.Orbit.Views[frame];
        double focalAcross = view.Linear.A.Cross(view.Linear.C).Length;
        double focalDown = view.Linear.B.Cross(view.Linear.C).Length;
        double contrast = Math.Clamp(contrasts[frame], 0, TemplateFit.BrightestDrawn);
        int pitch = contrasts.Count;
        for (int node = 0; node < template.Nodes.Length; node++)
        {
            int first = (3 * node * pitch) + frame;
            var moved = new Vector3D(
                displacements[first],
                displacements[first + pitch],
                displacements[first + (2 * pitch)]
            );
            for (int point = template.Starts[node]; point < template.Starts[node + 1]; point++)
            {
                Vector3D place = template.Points[point] + moved;
                double depth = view.Depth(place);
                if (depth > widthMm)
                {
                    (double column, double row) = view.Project(place);
                    var across = Bell.At(column, widthMm * focalAcross / depth, geometry.Columns);
                    var down = Bell.At(row, widthMm * focalDown / depth, geometry.Rows);
                    double slant = (place - view.Source).Length / depth;
                    double pixelsPerMm2 = slant * focalAcross * focalDown / (depth * depth);
                    double mass = contrast * template.Amounts[point] * template.VoxelMm3;
                    AddProduct(pixels, geometry.Columns, across, down, mass * pixelsPerMm2);
                }
            }
        }
    }

    /// <summary>A Gaussian of unit area, at those of the samples 0 to count − 1 that it reaches.</summary>
    private readonly record struct Bell(int First, float[] Values)
    {
        public static Bell At(double centre, double width, int count)
        {
            int first = (int)Math.Clamp(Math.Ceiling(centre - (Reach * width)), 0, count);
            int end = (int)Math.Clamp(Math.Ceiling(centre + (Reach * width)), first, count);
            float[] values = new float[end - first];

            // From one sample to the next the value changes by a ratio, and that ratio by a constant factor.
            double offset = (first - centre) / width;
            double value = Math.Exp(-offset * offset / 2) / (width * Math.Sqrt(Math.Tau));
            double ratio = Math.Exp((-offset - (0.5 / width)) / width);
            double factor = Math.Exp(-1 / (width * width));
            for (int n = 0; n < values.Length; n++)
            {
                values[n] = (float)value;
                value *= ratio;
                ratio *= factor;
            }

            return new(values.Length > 0 ? first : 0, values);
        }
    }

    private sealed class Remainder : SurveyedScan
    {
        private readonly SurveyedScan scan;
        private readonly VesselLayer layer;

        public Remainder(SurveyedScan scan, VesselLayer layer)
            : base(scan.Geometry, [])
        {
            this.scan = scan;
            this.layer = layer;
            Outline = scan.Outline;
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public override float Read(int frame, Span<float> pixels)
        {
            float air = scan.Read(frame, pixels);
            int count = Geometry.Columns * Geometry.Rows;
            float[] rented = ArrayPool<float>.Shared.Rent(count);
            Span<float> vessels = rented.AsSpan(0, count);
            vessels.Clear();
            layer.Project(frame, Geometry, vessels);
            for (int n = 0; n < count; n++)
            {
                if (vessels[n] != 0)
                {
                    pixels[n] = air > 0 ? pixels[n] * MathF.Exp(vessels[n]) : pixels[n] - vessels[n];
                }
            }

            ArrayPool<float>.Shared.Return(rented);
            return air;
        }
    }
}
