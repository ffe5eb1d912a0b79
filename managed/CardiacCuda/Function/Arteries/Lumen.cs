namespace CardiacCuda.Function;

/// <summary>Measures the diameters along a tree.</summary>
/// <remarks>
/// A thin vessel looks fainter rather than narrower, so its width alone says little. But all of a tree holds the same
/// blood. Its contrast C is taken from the sections that are wide enough to show it, and each section is then fitted
/// with a blurred disc of that contrast. In effect the diameter is √(4·M / πC) for the section's integral M.
/// </remarks>
internal static class Lumen
{
    // How far the contrast of a wide stretch carries along its branch, and how many resolved millimetres the whole tree's counts for.
    private const double ContrastReachMm = 15;
    private const double TreeContrastWeightMm = 3;

    // A stretch is not graded when its blur exceeds either of these, or its surroundings vary by this share of its usual height.
    private const double MostBlurMm = 1.3;
    private const double MostBlurInTypical = 1.8;
    private const double MostClutter = 0.25;

    public static ArteryBranch[] Measure(List<Course> courses, LumenImage image)
    {
        DiscFit[][] free = [.. courses.Select(course => Array.ConvertAll(course.Sections, image.FreeFit))];
        bool[][] isMerged = [.. courses.Select((_, n) => Merged(courses, n))];
        double[][] weights =
        [
            .. free.Select((fits, n) => fits.Select((fit, k) => isMerged[n][k] ? 1e-9 : Resolution(fit)).ToArray()),
        ];

        var branches = new ArteryBranch[courses.Count];
        foreach (IGrouping<int, int> tree in Enumerable.Range(0, courses.Count).GroupBy(n => Root(courses, n)))
        {
            DiscFit[] treeFits = [.. tree.SelectMany(n => free[n])];
            double[] treeWeights = [.. tree.SelectMany(n => weights[n])];
            double contrast = WeightedMedian(treeFits.Select(fit => fit.Contrast), treeWeights);
            double blur = WeightedMedian(treeFits.Select(fit => fit.BlurMm), treeWeights);
            foreach (int n in tree)
            {
                double[] contrasts = LocalContrasts(free[n], weights[n], contrast);
                DiscFit[] fits =
                [
                    .. courses[n].Sections.Select((section, k) => DiscFit.OfContrast(section, blur, contrasts[k])),
                ];
                double[] diameters = Diameters(fits, isMerged[n], blur);
                branches[n] = new(
                    courses[n].Parent,
                    courses[n].Points,
                    diameters,
                    Graded(courses[n], fits, isMerged[n], blur)
                );
            }
        }

        return branches;
    }

    private static int Root(List<Course> courses, int course) =>
        courses[course].Parent is int parent ? Root(courses, parent) : course;

    // 1 where the centre of a section reaches the blood's contrast, and next to 0 where the blur keeps it far below.
    private static double Resolution(DiscFit fit) =>
        Math.Pow(fit.Peak / fit.Contrast, 16) * Math.Min(Numbers.Square(fit.RadiusMm), 1);

    private static double WeightedMedian(IEnumerable<double> values, double[] weights)
    {
        double rest = weights.Sum() / 2;
        (double Value, double Weight)[] sorted = [.. values.Zip(weights).OrderBy(entry => entry.First)];
        foreach ((double value, double weight) in sorted)
        {
            rest -= weight;
            if (rest <= 0)
            {
                return value;
            }
        }

        return sorted[^1].Value;
    }

    // The points at which another branch's lumen runs into this one's.
    private static bool[] Merged(List<Course> courses, int own)
    {
        const double OverlapMm = 0.3;
        Course course = courses[own];
        bool[] isMerged = new bool[course.Points.Length];
        foreach (Course other in courses.Where((_, n) => Swells(courses, n, own)))
        {
            for (int n = 0; n < isMerged.Length; n++)
            {
                int nearest = Polyline.Nearest(other.Points, course.Points[n]);
                double apartMm = (other.Points[nearest] - course.Points[n]).Length;
                isMerged[n] |=
                    apartMm < course.Sections[n].HalfWidthMm + other.Sections[nearest].HalfWidthMm - OverlapMm;
            }
        }

        return isMerged;
    }

    // A twig fills too few of its parent's rays to change the profile.
    private static bool Swells(List<Course> courses, int other, int own)
    {
        const double TwigInParent = 0.6;
        const int FirstSections = 40;
        if (courses[other].Parent != own)
        {
            bool isSibling =
                other != own && courses[own].Parent is not null && courses[other].Parent == courses[own].Parent;
            return isSibling || courses[own].Parent == other;
        }

        int junction = Polyline.Nearest(courses[own].Points, courses[other].Points[0]);
        double sideMm = courses[other].Sections.Take(FirstSections).Select(section => section.HalfWidthMm).Median();
        double parentMm = courses[own]
            .Sections.Skip(junction - (FirstSections / 2))
            .Take(FirstSections)
            .Select(section => section.HalfWidthMm)
            .Median();
        return sideMm > TwigInParent * parentMm;
    }

    private static double[] LocalContrasts(DiscFit[] free, double[] weights, double treeContrast)
    {
        double[] contrasts = new double[free.Length];
        for (int n = 0; n < free.Length; n++)
        {
            double total = TreeContrastWeightMm / Course.StepMm;
            double sum = total * treeContrast;
            for (int k = 0; k < free.Length; k++)
            {
                double weight = weights[k] * Math.Exp(-0.5 * Numbers.Square((k - n) * Course.StepMm / ContrastReachMm));
                total += weight;
                sum += weight * free[k].Contrast;
            }

            contrasts[n] = sum / total;
        }

        return contrasts;
    }

    private static double[] Diameters(DiscFit[] fits, bool[] isMerged, double blurMm)
    {
        const double SmoothingMm = 0.4;
        const double UnsharpMm = 1.2;
        const double LeastAreaShare = 0.3;
        float[] areas = Signals.Smooth(SquaredDiameters(fits, isMerged), SmoothingMm / Course.StepMm);

        // The blur also acts along the vessel, and fills a stenosis in by σ²/2 · A″. An unsharp mask takes that back.
        float[] soft = Signals.Smooth(areas, UnsharpMm / Course.StepMm);
        double gain =
            (Numbers.Square(Math.Min(blurMm, MostBlurMm)) + Numbers.Square(SmoothingMm)) / Numbers.Square(UnsharpMm);
        return
        [
            .. areas.Select((area, n) => Math.Sqrt(Math.Max(area + (gain * (area - soft[n])), LeastAreaShare * area))),
        ];
    }

    // Through a bifurcation, where two lumens are one, a branch is no wider than the line between its sections on either side.
    private static float[] SquaredDiameters(DiscFit[] fits, bool[] isMerged)
    {
        const int Beside = 5;
        double[] diameters = Array.ConvertAll(fits, fit => 2 * fit.RadiusMm);
        foreach (Range run in Runs.Of(isMerged))
        {
            (int first, int count) = run.GetOffsetAndLength(fits.Length);
            double[] before = [.. diameters.Take(first).TakeLast(Beside)];
            double[] after = [.. diameters.Skip(first + count).Take(Beside)];
            if (count == fits.Length)
            {
                continue;
            }

            double from = (before.Length > 0 ? before : after).Median();
            double to = (after.Length > 0 ? after : before).Median();
            for (int n = 0; n < count; n++)
            {
                diameters[first + n] = Math.Min(diameters[first + n], double.Lerp(from, to, (n + 0.5) / count));
            }
        }

        return Array.ConvertAll(diameters, diameter => (float)(diameter * diameter));
    }

    // Motion spreads a vessel out, whereas a stenosis leaves it as sharp as it was.
    private static bool[] Graded(Course course, DiscFit[] fits, bool[] isMerged, double typicalBlurMm)
    {
        const int Near = 4;
        const int Beyond = 18;
        float[] blurs = Signals.RunningMedian(
            [.. fits.Select((fit, n) => (float)(isMerged[n] ? typicalBlurMm : fit.BlurMm))],
            Near
        );
        float[] clutter = Signals.RunningMedian(
            [.. course.Sections.Select((section, n) => isMerged[n] ? 0 : (float)section.Clutter)],
            Near
        );
        float[] heights = Signals.RunningMaximum([.. fits.Select(fit => (float)fit.Peak)], Beyond);
        double mostBlurMm = Math.Min(MostBlurMm, Math.Max(MostBlurInTypical * typicalBlurMm, 0.7));
        return [.. blurs.Select((blur, n) => blur <= mostBlurMm && clutter[n] <= MostClutter * heights[n])];
    }
}
