using System.Numerics;

namespace CardiacCuda.Function;

/// <summary>One segmentation of the ventricle, made on the template of all phases and carried through the cycle.</summary>
/// <param name="Relaxed">The end-diastolic phase, smoothed.</param>
/// <param name="Motion">From the template to each phase.</param>
/// <param name="Pool">The template, with its own values of wall and blood.</param>
/// <param name="Axis">In the template.</param>
/// <param name="RadiusMm">The widest radius there.</param>
internal sealed record TrackedVentricle(
    BloodPool Relaxed,
    WallMotion Motion,
    BloodPool Pool,
    LongAxis Axis,
    float RadiusMm
)
{
    private const float RoughStepMm = 3;
    private const float FineStepMm = 1;

    // The search saw the middle of the cycle. At end diastole the valve lies further from the apex.
    private const float ValveNearerMm = 6;
    private const float ValveFurtherMm = 15;

    // How far a valve that the user gave may be off.
    private const float GivenValveMm = 5;

    /// <param name="images">The phases.</param>
    /// <param name="chamber">The ventricle as it was found.</param>
    /// <param name="isGiven">Whether its axis is the user's, which then stays.</param>
    /// <param name="threads">The most threads.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static TrackedVentricle Follow(
        HeartImages images,
        ChamberEvidence chamber,
        bool isGiven,
        int threads,
        CancellationToken cancellation
    )
    {
        const float SmoothingMm = 1.4f;
        int relaxedBin = chamber.FullestBin;
        BloodPool relaxedPool = chamber.Stack.Pool with { Image = images.Phases[relaxedBin].Smoothed(SmoothingMm) };
        LongAxis rough = isGiven ? chamber.Axis : Settle(relaxedPool, chamber.Axis, ValveNearerMm, ValveFurtherMm);
        var relaxed = new ShortAxisStack(relaxedPool, rough.Apex, rough.Direction, RoughStepMm);
        var motion = WallMotion.Estimate(images, relaxed, rough.LengthMm, relaxedBin, threads, cancellation);

        float radius = relaxed.WidestWithin(rough.LengthMm);
        BloodPool pool = Calibrate(motion.Template, rough, radius);
        LongAxis axis = isGiven
            ? WithEndsOnBlood(pool, rough, GivenValveMm, GivenValveMm)
            : Settle(pool, rough, ValveNearerMm, ValveNearerMm);
        return new(relaxedPool, motion, pool, axis, radius);
    }

    /// <summary>The surface in the template, with each ring starting toward a direction.</summary>
    public FittedSurface Fit(Vector3 anterior) => SurfaceFit.Fit(Pool, Axis, RadiusMm, anterior);

    /// <summary>A surface of the template in one phase. Its base stays flat, so that a lid closes it.</summary>
    public VentricleMesh Carry(FittedSurface surface, int bin)
    {
        Vector3[] vertices = Array.ConvertAll(surface.Vertices, vertex => Motion.Carry(vertex, bin));
        Span<Vector3> rim = vertices.AsSpan(0, VentricleMesh.Around);
        Vector3 middle = Vector3.Zero;
        foreach (Vector3 vertex in rim)
        {
            middle += vertex / rim.Length;
        }

        Vector3 area = Vector3.Zero;
        for (int n = 0; n < rim.Length; n++)
        {
            area += Vector3.Cross(rim[n] - middle, rim[VentricleMesh.Next(n)] - middle);
        }

        foreach (ref Vector3 vertex in rim)
        {
            vertex = middle + (vertex - middle).Across(Vector3.Normalize(area));
        }

        return new(Array.ConvertAll(vertices, vertex => vertex.ToDouble()));
    }

    // Moves an axis to the middle of the blood, and its ends to the apex and the valve.
    private static LongAxis Settle(BloodPool pool, LongAxis axis, float nearerMm, float furtherMm)
    {
        const int Rounds = 2;
        var stack = new ShortAxisStack(pool, axis.Apex, axis.Direction, RoughStepMm);
        for (int round = 0; round < Rounds; round++)
        {
            stack = stack.Recentred(axis.LengthMm) ?? stack;
        }

        Vector3 valve = stack.Apex + (stack.Direction * Vector3.Dot(axis.Base - stack.Apex, stack.Direction));
        Vector3 apex = stack.Apex + (stack.Direction * Vector3.Dot(axis.Apex - stack.Apex, stack.Direction));
        return WithEndsOnBlood(pool, new(valve, apex), nearerMm, furtherMm);
    }

    private static LongAxis WithEndsOnBlood(BloodPool pool, LongAxis axis, float nearerMm, float furtherMm)
    {
        // A trabecula may end the axis early, and a thin wall may let it pass.
        const float ShorterMm = 6;
        const float LongerMm = 14;
        Vector3 apex = ShortAxisStack.ApexOf(pool, axis.At(0.5f), axis.Direction) ?? axis.Apex;
        float growth = Math.Clamp(Vector3.Dot(apex - axis.Apex, axis.Direction), -ShorterMm, LongerMm);
        var stack = new ShortAxisStack(pool, axis.Apex + (axis.Direction * growth), axis.Direction, FineStepMm);
        float expected = axis.LengthMm + growth;
        float length = ValvePlane.Refine(stack, expected - nearerMm, expected + furtherMm);
        return new(stack.Apex - (stack.Direction * length), stack.Apex);
    }

    // The search read its values in a smoothed image, in which a thin wall is too bright.
    private static BloodPool Calibrate(Image3D template, LongAxis axis, float radiusMm)
    {
        const float IntoWallMm = 3.5f;
        var rough = new BloodPool(template, 0, 1);
        Vector3[] vertices = SurfaceFit.Fit(rough, axis, radiusMm, axis.Direction.Perpendicular()).Vertices;
        var walls = new List<float>();
        var cavity = new List<float>();
        foreach (Vector3 vertex in vertices.AsSpan(2 * VentricleMesh.Around, 9 * VentricleMesh.Around))
        {
            Vector3 fromAxis = (vertex - axis.Base).Across(axis.Direction);
            walls.Add(template.At(vertex + (Vector3.Normalize(fromAxis) * IntoWallMm)));
            cavity.Add(template.At(vertex - (fromAxis * 0.45f)));
        }

        var pool = new BloodPool(template, walls.Median(), cavity.Median());
        return pool.Blood - pool.Wall > 0.5f ? pool : rough;
    }
}
