namespace CardiacCuda.Motion;

/// <summary>One Gauss-Newton step of the motion model: (Jᵀ H J + P) δx = Jᵀ g − P x, by preconditioned conjugate gradients.</summary>
internal sealed class GaussNewton
{
    private readonly MotionTerm[] terms;
    private readonly Evidence evidence;
    private readonly Range[] parts;
    private readonly int length;
    private readonly float[] displacements;
    private readonly float[] pulls;

    public GaussNewton(MotionTerm[] terms, Evidence evidence)
    {
        this.terms = terms;
        this.evidence = evidence;
        parts = new Range[terms.Length];
        for (int n = 0; n < terms.Length; n++)
        {
            parts[n] = length..(length + terms[n].Values.Length);
            length += terms[n].Values.Length;
        }

        displacements = new float[evidence.Pulls.Length];
        pulls = new float[evidence.Pulls.Length];
    }

    /// <summary>Solves for the step with so many iterations, and changes the model by it.</summary>
    public void Take(int iterations)
    {
        float[] step = new float[length];
        float[] residual = RightHandSide();
        float[] direction = new float[length];
        float[] next = new float[length];
        float[] product = new float[length];
        double before = double.PositiveInfinity;
        for (int iteration = 0; iteration < iterations; iteration++)
        {
            Precondition(residual, next);
            double size = Signals.Dot(residual, next);
            Signals.Add(next, direction, size / before);
            (direction, next) = (next, direction);
            Multiply(direction, product);
            double curvature = Signals.Dot(direction, product);
            if (!(size > 0 && curvature > 0))
            {
                break;
            }

            Signals.Add(step, direction, size / curvature);
            Signals.Add(residual, product, -size / curvature);
            before = size;
        }

        for (int n = 0; n < terms.Length; n++)
        {
            terms[n].Take(step.AsSpan(parts[n]));
        }
    }

    private float[] RightHandSide()
    {
        float[] sums = new float[length];
        for (int n = 0; n < terms.Length; n++)
        {
            terms[n].AddTransposed(evidence.Pulls, sums.AsSpan(parts[n]));
            terms[n].AddPenalty(terms[n].Values, -1, sums.AsSpan(parts[n]));
        }

        return sums;
    }

    private void Precondition(float[] residual, float[] result)
    {
        Array.Clear(result);
        for (int n = 0; n < terms.Length; n++)
        {
            terms[n].AddPreconditioned(residual.AsSpan(parts[n]), result.AsSpan(parts[n]));
        }
    }

    private void Multiply(float[] step, float[] product)
    {
        Array.Clear(displacements);
        for (int n = 0; n < terms.Length; n++)
        {
            terms[n].AddDisplacements(step.AsSpan(parts[n]), displacements);
        }

        evidence.Weigh(displacements, pulls);
        Array.Clear(product);
        for (int n = 0; n < terms.Length; n++)
        {
            terms[n].AddTransposed(pulls, product.AsSpan(parts[n]));
            terms[n].AddPenalty(step.AsSpan(parts[n]), 1, product.AsSpan(parts[n]));
        }
    }
}
