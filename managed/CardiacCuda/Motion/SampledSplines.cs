namespace CardiacCuda.Motion;

/// <summary>The sparse matrix B from the coefficients of spline fields to their values at some nodes, and its transpose.</summary>
/// <remarks>Only control points that reach a node take part. Vectors have a row of channels for each of them, or for each node.</remarks>
internal sealed class SampledSplines
{
    // Taps below this share of a node's largest are left out.
    private const float Negligible = 2e-4f;

    private readonly SplineFields fields;
    private readonly List<int> controlStarts = [];
    private readonly SparseRow[] byNode;
    private readonly SparseRow[] byControl;

    public SampledSplines(SplineFields fields, Vector3D[] nodes)
    {
        this.fields = fields;
        var numbers = new Dictionary<int, int>();
        var columns = new List<List<(int Row, float Weight)>>();
        int[] starts = new int[fields.Taps];
        float[] weights = new float[fields.Taps];
        byNode = new SparseRow[nodes.Length];
        for (int node = 0; node < nodes.Length; node++)
        {
            fields.Weigh(nodes[node], starts, weights);
            float least = Negligible * weights.Max();
            var row = new List<(int Row, float Weight)>();
            foreach (int tap in Enumerable.Range(0, fields.Taps).Where(tap => weights[tap] > least))
            {
                if (numbers.TryAdd(starts[tap], numbers.Count))
                {
                    controlStarts.Add(starts[tap]);
                    columns.Add([]);
                }

                row.Add((numbers[starts[tap]], weights[tap]));
                columns[numbers[starts[tap]]].Add((node, weights[tap]));
            }

            byNode[node] = new(row, Channels);
        }

        byControl = [.. columns.Select(column => new SparseRow(column, Channels))];
    }

    public int Channels => fields.Channels;

    /// <summary>The length of a vector of coefficients.</summary>
    public int Length => byControl.Length * Channels;

    /// <summary>The fields' coefficients that take part.</summary>
    public float[] Read()
    {
        float[] coefficients = new float[Length];
        for (int control = 0; control < controlStarts.Count; control++)
        {
            Array.Copy(fields.Coefficients, controlStarts[control], coefficients, control * Channels, Channels);
        }

        return coefficients;
    }

    /// <summary>Stores them. The others become 0, which is their likeliest value without data.</summary>
    public void Write(float[] coefficients)
    {
        Array.Clear(fields.Coefficients);
        for (int control = 0; control < controlStarts.Count; control++)
        {
            Array.Copy(coefficients, control * Channels, fields.Coefficients, controlStarts[control], Channels);
        }
    }

    /// <summary>The fields at the nodes.</summary>
    public float[] Values()
    {
        float[] values = new float[byNode.Length * Channels];
        AddValues(Read(), values);
        return values;
    }

    /// <summary>Adds B · coefficients to the values.</summary>
    public void AddValues(ReadOnlySpan<float> coefficients, Span<float> values) =>
        AddProduct(byNode, coefficients[..Length], values);

    /// <summary>Adds Bᵀ · values to the coefficients.</summary>
    public void AddTransposed(ReadOnlySpan<float> values, Span<float> coefficients) =>
        AddProduct(byControl, values[..(byNode.Length * Channels)], coefficients);

    /// <summary>The diagonal of Bᵀ · diag(nodeWeights) · B, with one number a control point.</summary>
    public float[] Diagonal(float[] nodeWeights)
    {
        float[] diagonal = new float[byControl.Length];
        for (int control = 0; control < diagonal.Length; control++)
        {
            SparseRow row = byControl[control];
            for (int n = 0; n < row.Weights.Length; n++)
            {
                diagonal[control] += row.Weights[n] * row.Weights[n] * nodeWeights[row.Starts[n] / Channels];
            }
        }

        return diagonal;
    }

    private void AddProduct(SparseRow[] matrix, ReadOnlySpan<float> input, Span<float> output)
    {
        for (int row = 0; row < matrix.Length; row++)
        {
            Rows.Combine(matrix[row].Weights, matrix[row].Starts, input, output.Slice(row * Channels, Channels));
        }
    }

    private sealed class SparseRow(List<(int Row, float Weight)> entries, int channels)
    {
        public int[] Starts { get; } = [.. entries.Select(entry => entry.Row * channels)];

        public float[] Weights { get; } = [.. entries.Select(entry => entry.Weight)];
    }
}
