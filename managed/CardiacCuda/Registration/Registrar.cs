using CardiacCuda.Compute;
using CardiacCuda.Imaging;

namespace CardiacCuda.Registration;

/// <summary>One step from coarse to fine.</summary>
/// <param name="Level">How often the images are halved.</param>
/// <param name="Coarseness">How many cells of the finest grid make one of this stage's; 0 for an affine map.</param>
/// <param name="Iterations">The most steps.</param>
internal readonly record struct Stage(int Level, int Coarseness, int Iterations);

/// <summary>Registers pair after pair of images of one size, on one grid of control points and one thread.</summary>
internal sealed class Registrar : IDisposable
{
    private readonly Workspace workspace;
    private readonly Warp grid;
    private readonly Comparison[] levels;
    private readonly Dictionary<int, WarpBasis> bases = [];

    public Registrar(
        Device device,
        Similarity similarity,
        int columns,
        int rows,
        int levelCount,
        Warp grid,
        CancellationToken cancellation
    )
    {
        (this.grid, workspace) = (grid, device.OpenWorkspace(1, cancellation));
        try
        {
            levels =
            [
                .. Enumerable
                    .Range(0, levelCount)
                    .Select(level => new Comparison(
                        workspace,
                        similarity,
                        columns >> level,
                        rows >> level,
                        1 << level,
                        grid
                    )),
            ];
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public WarpPenalty? Penalty { get; init; }

    /// <summary>See <see cref="Descent.Minimise"/>.</summary>
    public int Memory { get; init; } = 8;

    public double Tolerance { get; init; } = 1e-6;

    /// <param name="fixedImage">The image that stays.</param>
    /// <param name="moving">The image that is warped onto it.</param>
    public void Load(Image2D fixedImage, Image2D moving)
    {
        for (int level = 0; level < levels.Length; level++)
        {
            (fixedImage, moving) = level == 0 ? (fixedImage, moving) : (fixedImage.Halved(), moving.Halved());
            var weights = new Image2D(moving.Columns, moving.Rows);
            weights.Pixels.Fill(1);
            levels[level].Load(fixedImage, moving, weights);
        }
    }

    /// <summary>The start must be on this registrar's grid. The similarity is that of the full-size images.</summary>
    public RegistrationResult Run(Warp start, IEnumerable<Stage> stages)
    {
        float[] points = [.. start.Values],
            moved = new float[points.Length],
            slope = new float[points.Length];
        foreach (Stage stage in stages)
        {
            WarpBasis basis = bases.GetValueOrDefault(stage.Coarseness)
                ?? (bases[stage.Coarseness] = new(grid, stage.Coarseness));
            Comparison images = levels[stage.Level];
            double Cost(float[] parameters)
            {
                points.CopyTo(moved, 0);
                basis.Expand(parameters, moved);
                Array.Clear(slope);
                return (Penalty?.Evaluate(moved, slope) ?? 0) - images.Measure(moved);
            }

            void Gradient(float[] parameters)
            {
                images.AddGradient(slope, -1);
                basis.Reduce(slope, parameters);
            }

            basis.Expand(
                Descent.Minimise(basis.Count, Cost, Gradient, stage.Iterations, Memory, 2 << stage.Level, Tolerance),
                points
            );
        }

        return new(grid.With(points), levels[0].Measure(points));
    }

    public void Dispose() => workspace.Dispose();
}
