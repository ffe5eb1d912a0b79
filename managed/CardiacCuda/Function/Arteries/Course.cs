namespace CardiacCuda.Function;

/// <summary>The centreline of one branch with its cross-sections, before the lumen is measured.</summary>
/// <param name="Parent">The index of the course that it leaves.</param>
/// <param name="Points">From proximal to distal, evenly spaced.</param>
/// <param name="Sections">One a point.</param>
internal sealed record Course(int? Parent, Vector3D[] Points, VesselSection[] Sections)
{
    public const double StepMm = 0.45;

    private const int CentringRounds = 4;
    private const double SmoothingMm = 1.1;
    private const double LeastLengthMm = 5;

    /// <summary>Divides the trees into branches, parents first, and moves each onto the middle of its lumen.</summary>
    public static List<Course> Of(
        List<SkeletonNode> ostia,
        bool areGiven,
        LumenImage image,
        CancellationToken cancellation
    )
    {
        List<Course> courses = [];
        foreach (SkeletonNode ostium in ostia)
        {
            Dictionary<SkeletonNode, SkeletonNode[]> children = ChildrenByMass(ostium);
            var waiting = new Queue<(int? Parent, List<SkeletonNode> Nodes)>([(null, [ostium])]);
            while (waiting.TryDequeue(out (int? Parent, List<SkeletonNode> Nodes) branch))
            {
                cancellation.ThrowIfCancellationRequested();
                List<(SkeletonNode Junction, SkeletonNode First)> sides = [];
                while (children[branch.Nodes[^1]] is [SkeletonNode main, .. SkeletonNode[] others])
                {
                    sides.AddRange(others.Select(other => (branch.Nodes[^1], other)));
                    branch.Nodes.Add(main);
                }

                Course? parent = branch.Parent is int index ? courses[index] : null;
                Vector3D[]? points = Centred([.. branch.Nodes.Select(node => node.Position)], parent, image);
                if (points is not null && parent is null && !areGiven)
                {
                    points = Centred([.. Upstream(points, children.Keys, image), .. points], parent, image);
                }

                if (points is null)
                {
                    continue;
                }

                courses.Add(new(branch.Parent, points, SectionsAlong(points, image)));
                sides.ForEach(side => waiting.Enqueue((courses.Count - 1, [side.Junction, side.First])));
            }
        }

        return courses;
    }

    // At a bifurcation a branch goes on into the vessel that leads to the most lumen along one way.
    private static Dictionary<SkeletonNode, SkeletonNode[]> ChildrenByMass(SkeletonNode ostium)
    {
        var mass = new Dictionary<SkeletonNode, double>();
        var children = new Dictionary<SkeletonNode, SkeletonNode[]>();
        foreach ((SkeletonNode node, SkeletonNode? parent) in Enumerable.Reverse(ostium.Walk()))
        {
            children[node] = [.. node.Links.Where(next => next != parent).OrderByDescending(next => mass[next])];
            mass[node] = node.Disc.Mass + (children[node] is [SkeletonNode main, ..] ? mass[main] : 0);
        }

        return children;
    }

    private static Vector3D[]? Centred(Vector3D[] points, Course? parent, LumenImage image)
    {
        for (int round = 0; round < CentringRounds; round++)
        {
            if (Polyline.Length(points) < LeastLengthMm)
            {
                return null;
            }

            points = Even(points);
            VesselSection[] sections = SectionsAlong(points, image);
            for (int n = 0; n < points.Length; n++)
            {
                // Where nothing shows, the line follows its neighbours.
                double trust = Math.Clamp(sections[n].Height / image.FaintestContrast, 0, 1);
                points[n] += (sections[n].Centroid - points[n]) * trust;
            }

            points = points[..^FadedAtEnd([.. sections.Select(section => section.Height)])];
            points = parent is null
                ? points[Math.Min(BeforeOstium(sections), points.Length - 1)..]
                : parent.Attached(points);
        }

        return Polyline.Length(points) < LeastLengthMm ? null : Even(points);
    }

    private static Vector3D[] Even(Vector3D[] points) =>
        Polyline.Resampled(Polyline.Smoothed(Polyline.Resampled(points, StepMm), SmoothingMm / StepMm), StepMm);

    private static VesselSection[] SectionsAlong(Vector3D[] points, LumenImage image) =>
        [.. points.Select((point, n) => image.Section(point, Polyline.Tangent(points, n)))];

    // A trunk of a few millimetres is too short for a branch of the skeleton. So the line is followed back while the lumen stays the same.
    private static List<Vector3D> Upstream(Vector3D[] points, IEnumerable<SkeletonNode> skeleton, LumenImage image)
    {
        const double LongestMm = 12;
        const int Inside = 8;
        const double MostRatio = 1.4;
        Vector3D backward = Polyline.Tangent(points, 0, reach: Inside) * -1;
        double usual = points
            .Take(2 * Inside)
            .Select((point, n) => Bulk(image.QuietSection(point, Polyline.Tangent(points, n))))
            .Median();
        List<Vector3D> upstream = [];
        Vector3D place = points[0];
        while (upstream.Count * StepMm < LongestMm)
        {
            VesselSection section = image.QuietSection(place + (backward * StepMm), backward);
            if (Bulk(section) < usual / MostRatio || Bulk(section) > usual * MostRatio * MostRatio)
            {
                break;
            }

            place = section.Centroid;
            upstream.Insert(0, place);
        }

        // A way that ends on the skeleton has only gone down another branch.
        const double OnSkeletonMm = 1.5;
        return skeleton.Any(node => (node.Position - place).Length < OnSkeletonMm) ? [] : upstream;
    }

    private static double Bulk(VesselSection section) => section.Height * section.HalfWidthMm;

    // How many points lie in the catheter's tip or in the blur.
    private static int BeforeOstium(VesselSection[] sections) => FadedAtEnd([.. sections.Select(Bulk).Reverse()]);

    // How many points lie beyond the vessel's end, where the blur alone is bright.
    private static int FadedAtEnd(double[] heights)
    {
        const double LastMm = 5;
        double level = 0.7 * heights.TakeLast((int)(LastMm / StepMm)).Max();
        return heights.Length - 1 - Math.Max(Array.FindLastIndex(heights, height => height >= level), 0);
    }

    // Inside this lumen a side branch has no middle of its own, so it runs straight to this centreline.
    private Vector3D[] Attached(Vector3D[] side)
    {
        bool IsOutside(Vector3D point)
        {
            int nearest = Polyline.Nearest(Points, point);
            return (point - Points[nearest]).Length > Math.Max(0.7 * Sections[nearest].HalfWidthMm, 0.8);
        }

        int first = Array.FindIndex(side, IsOutside);
        if (first < 0)
        {
            return [];
        }

        Vector3D behind = side[first] - Polyline.Tangent(side, Math.Min(first + 3, side.Length - 1), reach: 3);
        return [Points[Polyline.Nearest(Points, behind)], .. side[first..]];
    }
}
