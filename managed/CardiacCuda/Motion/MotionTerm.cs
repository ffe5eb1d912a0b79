namespace CardiacCuda.Motion;

/// <summary>Some unknowns x of the motion model, linearised: a step δx moves the nodes by J δx, and costs ½ (x + δx)ᵀ P (x + δx).</summary>
internal abstract class MotionTerm
{
    /// <summary>x.</summary>
    public abstract float[] Values { get; }

    /// <summary>Adds J · step to the displacements.</summary>
    public abstract void AddDisplacements(ReadOnlySpan<float> step, float[] displacements);

    /// <summary>Adds Jᵀ · pulls to the sums.</summary>
    public abstract void AddTransposed(float[] pulls, Span<float> sums);

    /// <summary>Adds gain · P · values to the sums. Unless it is overridden, P is the identity.</summary>
    public virtual void AddPenalty(ReadOnlySpan<float> values, double gain, Span<float> sums) =>
        Signals.Add(sums, values, gain);

    /// <summary>Adds an approximation of (Jᵀ H J + P)⁻¹ · residual to the sums.</summary>
    public abstract void AddPreconditioned(ReadOnlySpan<float> residual, Span<float> sums);

    /// <summary>Stores x + step in the model.</summary>
    public abstract void Take(ReadOnlySpan<float> step);

    /// <summary>1 / (1 + controls[c] · channels[k]), for the x, y and z of every channel k at every control point c.</summary>
    protected static float[] InverseDiagonal(float[] controls, float[] channels)
    {
        float[] inverse = new float[3 * controls.Length * channels.Length];
        for (int control = 0; control < controls.Length; control++)
        {
            Span<float> row = inverse.AsSpan(3 * control * channels.Length, 3 * channels.Length);
            for (int channel = 0; channel < channels.Length; channel++)
            {
                row[channel] = 1 / (1 + (controls[control] * channels[channel]));
            }

            row[..channels.Length].CopyTo(row[channels.Length..]);
            row[..channels.Length].CopyTo(row[(2 * channels.Length)..]);
        }

        return inverse;
    }
}
