using CardiacCuda.Imaging;
using CardiacCuda.Motion;

namespace CardiacCuda.Reconstruction;

/// <summary>The motion of the heart's chambers in a scan, and its form as displacement fields.</summary>
/// <param name="Beat">The heartbeat.</param>
/// <param name="Box">The corners of the region in which that is known.</param>
/// <param name="Shifts">The breath: how far the body has moved in each of the used frames.</param>
internal sealed record ChamberMotion(CyclicMotion Beat, (Vector3D Low, Vector3D High) Box, Vector3D[] Shifts)
{
    // The fields are found at so many phases, and blended between them.
    private const int Phases = 30;
    private const int InversionSteps = 6;

    /// <summary>The displacements of every frame from the image's first bin.</summary>
    public FrameMotion FromFirstBin(Tv4dRun run, int[] poorFrames)
    {
        Tv4dTask task = run.Task;
        double[] weights = new double[task.Phases.Length];
        double[] breath = Array.ConvertAll(weights, _ => double.NaN);
        foreach ((int frame, Vector3D shift) in task.Used.Zip(Shifts))
        {
            weights[frame] = 1;
            breath[frame] = shift.Dot(run.Geometry.Orbit.Circle.Axis);
        }

        int threads = run.Device.Threads;

        Vector3D middle = (Box.Low + Box.High) * 0.5;

        // The box has a margin round the heart, and its corners are empty.
        IEnumerable<Vector3D> ball = Nodes(Grid.Cube(9, 0.09)).Where(node => node.Length < 0.37);
        Vector3D[] heart = [.. ball.Select(node => middle + node.Times(Box.High - Box.Low))];
        return new(task.FirstPhase, weights, [], () => Fields(task, threads), heart, task.FrameGeometry)
        {
            BreathMm = breath,
            PoorFrames = poorFrames,
        };
    }

    private static Vector3D[] Nodes(Grid lattice) =>
        [
            .. from z in Enumerable.Range(0, lattice.SizeZ)
            from y in Enumerable.Range(0, lattice.SizeY)
            from x in Enumerable.Range(0, lattice.SizeX)
            select lattice.Position(x, y, z),
        ];

    private DisplacementFields Fields(Tv4dTask task, int threads)
    {
        DisplacementFields cycle = Cycle(threads);
        var fields = new DisplacementFields(cycle.Lattice, task.Phases.Length);
        foreach ((int frame, Vector3D shift) in task.Used.Zip(Shifts))
        {
            Span<float> field = fields.Field(frame);
            for (int n = 0; n < field.Length; n++)
            {
                field[n] = (float)shift[n % 3];
            }

            double place = task.Phases[frame] * Phases;
            Signals.Add(field, cycle.Field((int)place % Phases), 1 - (place % 1));
            Signals.Add(field, cycle.Field(((int)place + 1) % Phases), place % 1);
        }

        return fields;
    }

    // What lies at x in the phase 0 lies at the y for which y + u(y, phase) = x + u(x, 0).
    private DisplacementFields Cycle(int threads)
    {
        Grid lattice = DisplacementFields.LatticeRound([Box.Low, Box.High], 0, Beat.KnotMm / 2);
        Vector3D[] nodes = Nodes(lattice);
        DisplacementFields toReference = ToReference(lattice, nodes);
        var cycle = new DisplacementFields(lattice, Phases);
        void Invert(int worker, int phase)
        {
            for (int n = 0; n < nodes.Length; n++)
            {
                Vector3D reference = nodes[n] + toReference.At(0, nodes[n]);
                Vector3D place = nodes[n];
                for (int step = 0; step < InversionSteps; step++)
                {
                    place += (reference - place - toReference.At(phase, place)) * 0.7;
                }

                Store(cycle.Field(phase), n, place - nodes[n]);
            }
        }

        Workers.For(Phases, threads, Invert);
        return cycle;
    }

    // u at the nodes, for each of the evenly spaced phases.
    private DisplacementFields ToReference(Grid lattice, Vector3D[] nodes)
    {
        var atKnots = new DisplacementFields(lattice, Beat.Points.Length);
        for (int n = 0; n < nodes.Length; n++)
        {
            foreach ((int knot, Vector3D value) in Beat.KnotValues(nodes[n]).Index())
            {
                Store(atKnots.Field(knot), n, value);
            }
        }

        var atPhases = new DisplacementFields(lattice, Phases);
        for (int phase = 0; phase < Phases; phase++)
        {
            foreach ((int knot, double weight) in Beat.PhaseTaps((double)phase / Phases))
            {
                Signals.Add(atPhases.Field(phase), atKnots.Field(knot), weight);
            }
        }

        return atPhases;
    }

    private static void Store(Span<float> field, int node, Vector3D vector)
    {
        field[3 * node] = (float)vector.X;
        field[(3 * node) + 1] = (float)vector.Y;
        field[(3 * node) + 2] = (float)vector.Z;
    }
}
