namespace CardiacCuda.Function;

/// <summary>Finds the mitral valve along a stack of sections: where the blood ends, or narrows before it widens into the atrium.</summary>
internal static class ValvePlane
{
    private const float ShortestMm = 36;

    /// <summary>The distances from the apex at which the chamber may end, nearest first.</summary>
    public static List<float> Candidates(ShortAxisStack stack)
    {
        const float LeastWaistMm = 0.5f;
        const float LeastRadiusMm = 2;
        var depths = new List<float>();
        for (float depth = ShortestMm; depth < ShortAxisStack.LongestMm; depth += stack.StepMm)
        {
            float waist = stack.WaistAt(depth);
            bool isPeak = waist >= stack.WaistAt(depth - stack.StepMm) && waist > stack.WaistAt(depth + stack.StepMm);
            if (isPeak && waist > LeastWaistMm)
            {
                depths.Add(depth);
            }

            bool bloodHasEnded = Math.Max(stack.RadiusAt(depth), stack.RadiusAt(depth - 6)) < LeastRadiusMm;
            if (bloodHasEnded)
            {
                break;
            }
        }

        return depths;
    }

    /// <summary>The nearest candidate that is a clear waist, or else the clearest.</summary>
    public static float? First(ShortAxisStack stack)
    {
        const float ClearWaistMm = 3;
        List<float> depths = Candidates(stack);
        return depths.Count == 0 ? null : depths.MaxBy(depth => Math.Min(stack.WaistAt(depth), ClearWaistMm));
    }

    /// <summary>The valve's distance from the apex within a range, finer than the sections lie.</summary>
    public static float Refine(ShortAxisStack stack, float fromMm, float toMm)
    {
        const float StepMm = 0.5f;
        const float ShoulderMm = 8;

        // Of two equal waists the nearer is the valve, and the other is where the atrium flares. In mm of waist a mm.
        const float FurtherCost = 0.12f;
        IEnumerable<float> depths = Enumerable
            .Range(0, (int)((toMm - fromMm) / StepMm) + 1)
            .Select(n => fromMm + (n * StepMm));
        float waist = depths.MaxBy(depth => stack.WaistAt(depth) - (FurtherCost * (depth - fromMm)));

        // The waist is the foot of a slope. Where that slope is a cliff, the blood ends at its middle.
        float Fall(float depth) => stack.RadiusAt(depth - 1.5f) - stack.RadiusAt(depth + 1.5f);
        float total = 1e-6f;
        float moment = total * waist;
        for (float depth = waist - ShoulderMm; depth < waist + 2; depth += StepMm)
        {
            float weight = Math.Max(Fall(depth), 0);
            total += weight * weight;
            moment += weight * weight * depth;
        }

        float cliff = moment / total;
        return float.Lerp(waist, cliff, SinglePrecision.Ramp(Fall(cliff), 1.5f, 4));
    }
}
