using CardiacCuda.Compute;
using CardiacCuda.Imaging;
using CardiacCuda.Motion;
using MathNet.Numerics.LinearAlgebra;

namespace CardiacCuda.Reconstruction;

/// <summary>Brings a user's displacement fields into the solver's form: a shift for the breath, and one heartbeat that repeats.</summary>
internal static class GivenMotion
{
    private const double KnotMm = 10;
    private const int InversionSteps = 5;

    /// <summary>The nearest such motion by least squares, over the part of the fields' lattice that the frames see.</summary>
    /// <exception cref="InvalidInputException">The frames see none of it.</exception>
    public static ChamberMotion Fit(DisplacementFields fields, Tv4dRun run, int phaseKnots)
    {
        (Vector3D Low, Vector3D High) box = SeenBox(fields.Lattice, run);
        Vector3D[] shifts = Breath(fields, run, box);
        var slab = Slab.Whole(run.Grids.Round(box, run.Grids.Coarse), run.Geometry.Orbit.Circle.Axis.MainAxis);
        var beat = new CyclicMotion(slab, KnotMm * run.Grids.Scale, phaseKnots);
        int[] used = run.Task.Used;
        double[][] shares = PhaseFit(beat, Array.ConvertAll(used, frame => run.Task.Phases[frame]));
        Vector3D[] KnotValues(Vector3D place)
        {
            var values = new Vector3D[phaseKnots];
            for (int slot = 0; slot < used.Length; slot++)
            {
                Vector3D back = Source(fields, used[slot], place + shifts[slot]) - place;
                for (int knot = 0; knot < phaseKnots; knot++)
                {
                    values[knot] += back * shares[knot][slot];
                }
            }

            return values;
        }

        beat.Follow(KnotValues, run.Device.Threads, run.Cancellation);
        beat.Sharpen();
        beat.PinEnds();
        return new(beat, box, shifts);
    }

    private static (Vector3D Low, Vector3D High) SeenBox(Grid lattice, Tv4dRun run)
    {
        Vector3D low = Vector3D.Max(lattice.Origin, run.FieldBox.Low);
        Vector3D high = Vector3D.Min(
            lattice.Position(lattice.SizeX - 1, lattice.SizeY - 1, lattice.SizeZ - 1),
            run.FieldBox.High
        );
        return (high - low).ToArray().Min() >= 2 * run.Grids.Side(run.Grids.Coarse)
            ? (low, high)
            : throw new InvalidInputException(
                "The displacement fields' nodes lie outside the field of view, or span too little of it."
            );
    }

    // The slow part of the mean motion in the middle of the box. Across the axis it is taken in step with that along it.
    private static Vector3D[] Breath(DisplacementFields fields, Tv4dRun run, (Vector3D Low, Vector3D High) box)
    {
        const int Samples = 27;
        Vector3D Sample(int n) =>
            box.Low + (box.High - box.Low).Times(new Vector3D(1 + (n % 3), 1 + (n / 3 % 3), 1 + (n / 9)) * 0.25);
        Vector3D MeanMove(int frame) =>
            Enumerable
                .Range(0, Samples)
                .Aggregate(default(Vector3D), (sum, n) => sum + (fields.At(frame, Sample(n)) * (1.0 / Samples)));
        Vector3D[] moves = Array.ConvertAll(run.Task.Used, MeanMove);
        Vector3D axis = run.Geometry.Orbit.Circle.Axis;

        // Frames that lie a beat apart differ by the breath alone.
        int beat = Math.Max((int)Math.Round(run.Task.FramesABeat), 1);
        IEnumerable<BreathRise> rises =
            from start in Enumerable.Range(0, moves.Length)
            from lag in (int[])[beat / 2, beat, 2 * beat]
            where start + lag < moves.Length
            select new BreathRise(
                start,
                start + lag,
                (moves[start + lag] - moves[start]).Dot(axis),
                lag < beat ? 0.1 : 1
            );
        double[] depths = new BreathCurve(run.Task.Used, run.Task.FramesABeat).Fit(rises);

        // The direction leans to the axis where the breath is shallow.
        const double ShallowMm = 0.5;
        double mean = depths.Average();
        Vector3D across = default;
        double spread = 0;
        foreach ((double depth, Vector3D move) in depths.Zip(moves))
        {
            across += move.Across(axis) * (depth - mean);
            spread += Numbers.Square(depth - mean) + Numbers.Square(ShallowMm * run.Grids.Scale);
        }

        return Array.ConvertAll(depths, depth => (axis + (across * (1 / spread))) * depth);
    }

    // For each phase knot, each frame's share in its value.
    private static double[][] PhaseFit(CyclicMotion beat, double[] phases)
    {
        const double Tension = 0.01;
        int knots = beat.Points.Length;
        Matrix<double> basis = Matrix<double>.Build.Dense(phases.Length, knots);
        for (int slot = 0; slot < phases.Length; slot++)
        {
            foreach ((int knot, double weight) in beat.PhaseTaps(phases[slot]))
            {
                basis[slot, knot] += weight;
            }
        }

        Matrix<double> steps = Matrix<double>.Build.Dense(knots, knots, (a, b) =>
            (b == (a + 1) % knots ? 1 : 0) - (a == b ? 1 : 0)
        );
        Matrix<double> normal =
            basis.TransposeThisAndMultiply(basis) + (steps.TransposeThisAndMultiply(steps) * Tension);
        return normal.Solve(basis.Transpose()).ToRowArrays();
    }

    // The point of the image that lay at a place in a frame.
    private static Vector3D Source(DisplacementFields fields, int frame, Vector3D place)
    {
        Vector3D point = place - fields.At(frame, place);
        for (int step = 0; step < InversionSteps; step++)
        {
            point += (place - point - fields.At(frame, point)) * 0.7;
        }

        return point;
    }
}
