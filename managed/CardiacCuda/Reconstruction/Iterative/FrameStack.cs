using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Reconstruction;

/// <summary>Line integrals on the frames' virtual detectors, as the footprint operators take them: [slot][column][row], each divided by its ray's obliquity.</summary>
internal sealed record FrameStack(
    FrameStack.Detector[] Detectors,
    int Width,
    int Height,
    double PixelMm,
    float[] Values,
    float[] Weights
)
{
    public int Pitch => Workspace.PitchFor(Height);

    /// <summary>Reads some frames, with pixels of about the given size at the axis. A pixel outside the real detector has the weight 0.</summary>
    public static FrameStack Read(
        SurveyedScan surveyed,
        int[] frames,
        double pixelMm,
        int threads,
        CancellationToken cancellation
    )
    {
        var scan = new BinnedScan(surveyed, pixelMm);
        (Orbit orbit, int columns, int rows) = (scan.Geometry.Orbit, scan.Geometry.Columns, scan.Geometry.Rows);
        bool turned = orbit.Fan.Turned;
        Matrix3 swap = turned ? new(Vector3D.Along(1), Vector3D.Along(0), Vector3D.Along(2)) : Matrix3.Identity;
        VirtualDetector[] planes = Array.ConvertAll(frames, frame => new VirtualDetector(
            orbit,
            frame,
            orbit.Circle.Axis.MainAxis,
            swap,
            turned ? rows : columns,
            turned ? columns : rows
        ));
        (int width, int height) = (planes.Max(plane => plane.Columns.Count), planes.Max(plane => plane.Rows.Count));
        long each = (long)width * Workspace.PitchFor(height);
        if (Math.Max(width, height) > 8 * (columns + rows) || each * frames.Length > Array.MaxLength)
        {
            throw InvalidInputException.In(
                scan.Geometry.Source,
                "the frames are too many or too oblique for an iterative method at this size of pixel; use larger voxels or --binning."
            );
        }

        var stack = new FrameStack(
            new Detector[frames.Length],
            width,
            height,
            scan.PixelMm,
            new float[each * frames.Length],
            new float[each * frames.Length]
        );
        Workers.For(
            frames.Length,
            threads,
            (_, slot) =>
            {
                (VirtualDetector plane, Image2D image) = (planes[slot], scan.Read(frames[slot]));
                var shift = new Matrix3(new(1, 0, plane.Columns.First), new(0, 1, plane.Rows.First), new(0, 0, 1));
                (Matrix3 toFrame, Matrix3 toRay) = (swap * plane.ToFrame * shift, plane.Basis * plane.ToPlane * shift);
                stack.Detectors[slot] = new(
                    frames[slot],
                    plane.Source,
                    toRay.Inverse * (1 / plane.Radius),
                    Math.Abs(toRay.Determinant) * plane.Radius * plane.Radius
                );
                for (int n = 0; n < width * height; n++)
                {
                    (int column, int row) = Math.DivRem(n, height);
                    (double x, double y) = toFrame.Map(column, row);
                    if (x > -0.01 && y > -0.01 && x < columns - 0.99 && y < rows - 0.99)
                    {
                        long pixel = (slot * each) + (column * stack.Pitch) + row;
                        stack.Values[pixel] = (float)(
                            image.At(Math.Clamp(x, 0, columns - 1.001), Math.Clamp(y, 0, rows - 1.001))
                            / (toRay * new Vector3D(column, row, 1)).Length
                        );
                        stack.Weights[pixel] = 1;
                    }
                }
            },
            cancellation
        );
        return stack;
    }

    /// <summary>The same with squares of pixels averaged, so that they are about the given size.</summary>
    public FrameStack Coarsened(double pixelMm, int threads)
    {
        int bin = (int)Math.Clamp(Math.Round(pixelMm / PixelMm), 1, Math.Max(Math.Min(Width, Height) / 16, 1));
        if (bin == 1)
        {
            return this;
        }

        var toBinned = new Matrix3(
            new(1.0 / bin, 0, (0.5 / bin) - 0.5),
            new(0, 1.0 / bin, (0.5 / bin) - 0.5),
            new(0, 0, 1)
        );
        (int width, int height, int pitch) = (Width / bin, Height / bin, Workspace.PitchFor(Height / bin));
        var coarse = new FrameStack(
            [
                .. Detectors.Select(detector =>
                    detector with
                    {
                        FromWorld = toBinned * detector.FromWorld,
                        AreaMm2 = detector.AreaMm2 * bin * bin,
                    }
                ),
            ],
            width,
            height,
            PixelMm * bin,
            new float[Detectors.Length * width * pitch],
            new float[Detectors.Length * width * pitch]
        );
        Workers.For(Detectors.Length, threads, (_, slot) =>
        {
            Image2D values = ImageFilters.Binned(Values.AsSpan(slot * Width * Pitch, Width * Pitch), Pitch, bin),
                weights = ImageFilters.Binned(Weights.AsSpan(slot * Width * Pitch, Width * Pitch), Pitch, bin);
            for (int n = 0; n < width * height; n++)
            {
                (int column, int row) = Math.DivRem(n, height);
                int pixel = (((slot * width) + column) * pitch) + row;
                (coarse.Values[pixel], coarse.Weights[pixel]) =
                    weights[row, column] > 0.9999f ? (values[row, column], 1) : (0, 0);
            }
        });
        return coarse;
    }

    /// <summary>Where a slab's voxels cast their shadows on one frame.</summary>
    public unsafe View View(int slot, Slab slab)
    {
        Detector detector = Detectors[slot];
        Matrix3 plane =
            detector.FromWorld
            * Matrix3.FromColumns(
                slab.Step(slab.AxisI),
                slab.Step(slab.AxisJ),
                slab.Position(0, 0, 0) - detector.Source
            );
        var view = new View
        {
            RowStep = (float)detector.FromWorld.B.Dot(slab.Step(slab.Axis)),
            Weight = (float)(slab.Grid.VoxelMm3 / detector.AreaMm2),
            Slot = slot,
        };
        for (int n = 0; n < 3; n++)
        {
            (view.Column[n], view.Row[n], view.Depth[n]) = ((float)plane.A[n], (float)plane.B[n], (float)plane.C[n]);
        }

        return view;
    }

    /// <param name="Frame">Its number in the scan.</param>
    /// <param name="Source">Where the rays start.</param>
    /// <param name="FromWorld">From a point, relative to the source, to its pixel times its depth, which is 1 at the axis.</param>
    /// <param name="AreaMm2">A pixel's at that depth.</param>
    internal sealed record Detector(int Frame, Vector3D Source, Matrix3 FromWorld, double AreaMm2);
}
