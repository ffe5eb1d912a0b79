using System.Numerics;
using CardiacCuda.Compute;
using CardiacCuda.Corrections;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Reconstruction;

/// <summary>Turns a scan's geometry into the arguments of the filtering and backprojection operators.</summary>
internal sealed unsafe class ViewPlanner
{
    private const double PixelsPerVoxel = 1.5;
    private const int FewestPixels = 16;
    private const int LargestBinning = 64;
    private const float FlatPitch = 1e-6f;

    private readonly Orbit orbit;
    private readonly BodyOutline? outline;
    private readonly FrameLayout common;
    private readonly int across;
    private readonly Dictionary<int, VirtualDetector> detectors = [];
    private readonly double[] coverage;

    public ViewPlanner(ScanGeometry geometry, Grid grid, int? binning, BodyOutline? outline, IEnumerable<int> frames)
    {
        orbit = geometry.Orbit;
        this.outline = outline;
        if (
            Math.Min(geometry.Columns, geometry.Rows) < 4
            || binning is < 1 or > LargestBinning
            || binning > Math.Min(geometry.Columns, geometry.Rows) / 4
        )
        {
            throw new InvalidInputException(
                $"Frames of {geometry.Columns}×{geometry.Rows} pixels binned by {binning ?? 1} cannot be reconstructed: "
                    + $"binning goes from 1 to {LargestBinning} and must leave 4 pixels each way."
            );
        }

        int axis = orbit.Circle.Axis.MainAxis;
        bool turned = orbit.Fan.Turned;
        int Bin(double voxel, double pixel, int pixels) =>
            binning
            ?? (int)Math.Clamp(voxel / pixel / PixelsPerVoxel, 1, Math.Clamp(pixels / FewestPixels, 1, LargestBinning));
        double inPlane = Math.Min(grid.SpacingMm[(axis + 1) % 3], grid.SpacingMm[(axis + 2) % 3]);
        (int pixelsP, int pixelsQ) = turned ? (geometry.Rows, geometry.Columns) : (geometry.Columns, geometry.Rows);
        int binP = Bin(inPlane, orbit.Fan.PixelAlongMm, pixelsP);
        int binQ = Bin(grid.SpacingMm[axis], orbit.Fan.PixelAcrossMm, pixelsQ);
        across = pixelsQ / binQ;
        static Vector3D Binned(int coordinate, int bin) =>
            (Vector3D.Along(coordinate) + new Vector3D(0, 0, (1 - bin) / 2.0)) * (1.0 / bin);
        var toBinned = new Matrix3(Binned(turned ? 1 : 0, binP), Binned(turned ? 0 : 1, binQ), new(0, 0, 1));
        int width = 0,
            extension = 0;
        foreach (int frame in frames)
        {
            VirtualDetector detector = detectors[frame] = new(orbit, frame, axis, toBinned, pixelsP / binP, across);
            if (
                detector.Columns.Count > 8L * (pixelsP + pixelsQ) / binP
                || detector.Rows.Count > 8L * (pixelsP + pixelsQ) / binQ
                || detector.Rows.Count < 1
            )
            {
                throw InvalidInputException.In(
                    geometry.Source,
                    $"the view of frame {frame} does not face the axis that the others turn about."
                );
            }

            width = Math.Max(width, detector.Columns.Count);
            double reach = outline is null ? 0 : TailLength(detector, orbit.FieldRadiusMm, outline.ReachMm);
            extension = Math.Max(extension, (int)Math.Ceiling(reach));
        }

        common = new FrameLayout
        {
            Columns = geometry.Columns,
            Rows = geometry.Rows,
            Turned = turned ? 1 : 0,
            BinColumns = turned ? binQ : binP,
            BinRows = turned ? binP : binQ,
            Width = width,
            Extension = extension,
            FftSize = (int)BitOperations.RoundUpToPowerOf2((uint)(2 * (width + extension))),
        };
        coverage = ViewWeights.Coverage(orbit);
    }

    /// <summary>How far, in the frames' pixels, a warp may read from where a voxel is projected.</summary>
    public double ReachPixels { get; init; }

    /// <summary>Whether the frames carry their weights already, apart from that of the distance.</summary>
    public bool IsFiltered { get; init; }

    /// <summary>The size of the views that a slab needs.</summary>
    public FrameLayout Layout(Slab slab)
    {
        const int Multiple = (int)Limits.RowMultiple;
        return common with
        {
            Height =
                Numbers.Blocks(detectors.Values.Max(detector => RowsFor(detector, slab).Count), Multiple) * Multiple,
        };
    }

    /// <summary>How to filter a frame for a slab; the level of air is left for the caller.</summary>
    public ViewFilter Filter(int frame, Slab slab, in FrameLayout layout)
    {
        VirtualDetector detector = detectors[frame];
        Matrix3 shift = Shift(detector, slab);
        Matrix3 toFrame = detector.ToFrame * shift;
        Matrix3 toPlane = detector.ToPlane * shift;
        Vector3D inward = detector.Basis.Transposed * detector.Inward;
        double[] lines =
        [
            toFrame.Map(0, 0).Y,
            toFrame.Map(layout.Width, 0).Y,
            toFrame.Map(0, layout.Height).Y,
            toFrame.Map(layout.Width, layout.Height).Y,
        ];
        int firstLine = (int)Math.Clamp(lines.Min() - 3, 0, across - 1);
        var filter = new ViewFilter
        {
            FirstLine = firstLine,
            LineCount = (int)Math.Clamp(lines.Max() + 4, firstLine, across - 1) - firstLine + 1,
            U0 = (float)toPlane.A.Z,
            Du = (float)toPlane.A.X,
            V0 = (float)toPlane.B.Z,
            Dv = (float)toPlane.B.Y,
            Skew = (float)detector.Skew,
            Inward = (float)inward.Z,
            InwardSlope = (float)inward.Y,
        };
        toFrame.CopyTo(new(filter.ToFrame, 9));
        toFrame.Inverse.CopyTo(new(filter.ToView, 9));
        if (IsFiltered)
        {
            // On so small a detector every ray has the same weight, which the view's undoes.
            (filter.U0, filter.Du, filter.V0, filter.Dv) = (0, FlatPitch, 0, 0);
        }
        else if (!orbit.IsClosed)
        {
            (double since, double until) = ViewWeights.PlaceInArc(orbit, frame);
            (filter.SinceStart, filter.UntilEnd) = ((float)since, (float)until);
        }
        else if (orbit.IsHalfFan)
        {
            // A slight offset tapers only near the edges, where noise is the price of unequal weights.
            double taper = Math.Min(orbit.Fan.Narrow, 2 * (orbit.Fan.Wide - orbit.Fan.Narrow));
            filter.TaperStart = (float)(orbit.Fan.Narrow - taper);
            filter.TaperGain = (float)(Math.Sign(orbit.Fan.Ahead - orbit.Fan.Behind) / taper);
        }

        if (outline is not null)
        {
            double Knot(double row)
            {
                Vector3D ray = detector.Basis * detector.ToPlane * new Vector3D(0, row, 1);
                return outline.KnotOf(
                    (detector.Source - orbit.Circle.Centre + (ray * (detector.Radius / ray.Dot(detector.Inward)))).Dot(
                        orbit.Circle.Axis
                    )
                );
            }

            filter.KnotSlope = (float)(Knot(1) - Knot(0));
            filter.Knot = (float)(Knot(0) + (filter.KnotSlope * shift.B.Z));
        }

        filter.Left = Edge(detector, frame, detector.Left, shift, -1, layout.Extension);
        filter.Right = Edge(detector, frame, detector.Right, shift, 1, layout.Extension);
        return filter;
    }

    /// <summary>Where a slab's voxels meet a frame's filtered view.</summary>
    public View View(int frame, Slab slab, int slot, double gain)
    {
        VirtualDetector detector = detectors[frame];

        // Depth is in units of the radius R, so the weight R dβ / depth² of Feldkamp's formula becomes dβ / R.
        Matrix3 m = Shift(detector, slab).Inverse * detector.FromWorld * (1 / detector.Radius);
        Matrix3 plane =
            m
            * Matrix3.FromColumns(
                slab.Step(slab.AxisI),
                slab.Step(slab.AxisJ),
                slab.Position(0, 0, 0) - detector.Source
            );
        var view = new View
        {
            RowStep = (float)m.B.Dot(slab.Step(slab.Axis)),
            Weight = (float)(gain * (IsFiltered ? 2 * FlatPitch : coverage[frame] / detector.Radius)),
            Slot = slot,
        };
        for (int n = 0; n < 3; n++)
        {
            (view.Column[n], view.Row[n], view.Depth[n]) = ((float)plane.A[n], (float)plane.B[n], (float)plane.C[n]);
        }

        return view;
    }

    /// <summary>A warp of the pixels of <paramref name="view"/>, which shares the frame's source, as one of its filtered view.</summary>
    public ViewWarp Warp(int frame, Slab slab, in FrameLayout layout, Registration.Warp warp, ProjectionMatrix view)
    {
        VirtualDetector detector = detectors[frame];
        Matrix3 toPixels = view.Linear * detector.Basis * detector.ToPlane * Shift(detector, slab),
            back = toPixels.Inverse;
        return ViewWarp.Following(layout.Width, layout.Height, (column, row) =>
        {
            (double x, double y) = toPixels.Map(column, row);
            (double dx, double dy) = warp.DisplacementAt(x, y);
            (x, y) = back.Map(x + dx, y + dy);
            return (x - column, y - row);
        });
    }

    // From the stored view's pixels to the virtual detector's.
    private Matrix3 Shift(VirtualDetector detector, Slab slab) =>
        new(new(1, 0, detector.Columns.First), new(0, 1, RowsFor(detector, slab).First), new(0, 0, 1));

    private (int First, int Count) RowsFor(VirtualDetector detector, Slab slab) =>
        detector.RowsFor(slab, ReachPixels / (common.Turned != 0 ? common.BinColumns : common.BinRows));

    // The virtual pixels between two rays that pass the axis at these distances.
    private static double TailLength(VirtualDetector detector, double fromMm, double toMm)
    {
        double Tangent(double distance) => Math.Tan(Math.Asin(Math.Clamp(distance / detector.Radius, 0, 0.9)));
        return Math.Max(Tangent(toMm) - Tangent(fromMm), 0) / detector.ToPlane.A.X;
    }

    private RowEdge Edge(
        VirtualDetector detector,
        int frame,
        (double Column, double Slope) line,
        Matrix3 shift,
        int side,
        int longest
    )
    {
        // The operators round down, and the outermost column must lie inside the real detector.
        var edge = new RowEdge
        {
            Column = (float)(line.Column + (line.Slope * shift.B.Z) - shift.A.Z + (side < 0 ? 0.98 : 0.02)),
            Slope = (float)line.Slope,
        };
        Vector3D ray = detector.Basis * detector.ToPlane * new Vector3D(line.Column, 0, 1);
        double cut = detector.Radius * side * ray.Across(orbit.Circle.Axis).Unit.Dot(detector.Basis.Transposed.A);
        for (int knot = 0; outline is not null && knot < (int)Limits.TailKnots; knot++)
        {
            // The tail's rays fan out further than the edge's; those a third of the way out stand for them.
            double Reach(double distance) =>
                outline.Reach(knot, orbit.Angles[frame] + (side * Math.Acos(distance / detector.Radius)));
            double reach = Reach(cut + (Math.Max(Reach(cut) - cut, 0) / 3));
            edge.Length[knot] = (float)Math.Min(TailLength(detector, cut, reach), longest);
            edge.Bulge[knot] = (float)BodyOutline.Bulge(Math.Max(reach - cut, 0), Math.Max(cut, 1e-9));
        }

        return edge;
    }
}
