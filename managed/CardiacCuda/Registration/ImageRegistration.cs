using CardiacCuda.Compute;
using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Registration;

/// <summary>Deformable 2-D registration: an affine stage, then cubic B-splines from coarse to fine on a pyramid of the images.</summary>
/// <remarks>It finds displacements of up to about a tenth of the images' size. One call uses one thread; calls may run side by side.</remarks>
/// <param name="device">Where the images are compared.</param>
/// <param name="options">The measure and the grid.</param>
public sealed class ImageRegistration(Device device, RegistrationOptions? options = null)
{
    private const int FewestPixels = 8;
    private const int CoarsestPixels = 48;
    private const double UsualBending = 1e-3;

    private readonly RegistrationOptions options = options ?? new();

    /// <summary>Finds the warp under which moving(x + displacement(x)) is most like fixed(x).</summary>
    /// <param name="fixedImage">The image that stays.</param>
    /// <param name="moving">An image of the same size.</param>
    /// <param name="start">A first guess, such as the warp of the frame before.</param>
    /// <param name="cancellation">Stops the work.</param>
    /// <exception cref="InvalidInputException">The images or an option cannot be used.</exception>
    public RegistrationResult Register(
        Image2D fixedImage,
        Image2D moving,
        Warp? start = null,
        CancellationToken cancellation = default
    )
    {
        (int columns, int rows) = (fixedImage.Columns, fixedImage.Rows);
        if ((moving.Columns, moving.Rows) != (columns, rows) || Math.Min(columns, rows) < FewestPixels)
        {
            throw new InvalidInputException(
                $"Registration needs two images of one size, at least {FewestPixels} pixels a side, not {columns}×{rows} and {moving.Columns}×{moving.Rows}."
            );
        }

        double spacing = options.SpacingPixels ?? Math.Max(Math.Max(columns, rows) / 12.0, 4);
        if (!(spacing >= 4 && options.Stiffness is >= 0 and < double.PositiveInfinity && options.Iterations > 0))
        {
            throw new InvalidInputException(
                "Registration needs a spacing of at least 4 pixels, a stiffness that is not negative, and at least one iteration."
            );
        }

        var grid = Warp.Zero(columns, rows, Math.Max((int)(columns / spacing), 1), Math.Max((int)(rows / spacing), 1));
        int coarsest = (int)
            Math.Max(
                Math.Log2(
                    Math.Min(Math.Min(columns, rows) / (double)CoarsestPixels, Math.Min(grid.Spacing.X, grid.Spacing.Y))
                ),
                0
            );
        using var registrar = new Registrar(device, options.Similarity, columns, rows, coarsest + 1, grid, cancellation)
        {
            Penalty = new(
                grid,
                options.Stiffness
                    * UsualBending
                    * columns
                    * rows
                    * (options.Similarity == Similarity.Correlation ? 0.1 : 10),
                0
            ),
            Tolerance = options.Similarity == Similarity.Correlation ? 1e-7 : 1e-5,
        };
        registrar.Load(Standardised(fixedImage), Standardised(moving));
        return registrar.Run(
            start is null ? grid : grid.Following(start.DisplacementAt),
            [
                new(coarsest, 0, options.Iterations),
                .. Enumerable
                    .Range(0, coarsest + 1)
                    .Reverse()
                    .Select(level => new Stage(
                        level,
                        1 << Math.Max(level - 1, 0),
                        level == 0 && coarsest > 0 ? Numbers.Blocks(options.Iterations, 3) : options.Iterations
                    )),
            ]
        );
    }

    /// <summary>The image at x + displacement(x), by cubic interpolation with the edges repeated.</summary>
    /// <exception cref="InvalidInputException">The warp's control points are less than a pixel apart.</exception>
    public unsafe Image2D Apply(Warp warp, Image2D moving)
    {
        if (Math.Min(warp.Spacing.X, warp.Spacing.Y) < 1)
        {
            throw new InvalidInputException("A warp's control points must be at least a pixel apart.");
        }

        using Workspace workspace = device.OpenWorkspace(device.Threads, default);
        DeviceImage from = new(workspace, moving.Columns, moving.Rows),
            to = new(workspace, moving.Columns, moving.Rows);
        from.Set(moving);
        workspace.Run(
            Operator.Warp,
            new WarpJob
            {
                Input = from.Address,
                Output = to.Address,
                Spline = warp.At(workspace.Upload(warp.Points).Address),
                Width = to.Columns,
                Height = to.Rows,
                Pitch = to.Pitch,
            }
        );
        return to.Get();
    }

    private static Image2D Standardised(Image2D image)
    {
        double mean = image.Values.Average();
        var result = new Image2D(image.Columns, image.Rows);
        if (!double.IsFinite(mean))
        {
            throw new InvalidInputException("An image to register holds a value that is not a finite number.");
        }

        (float low, float high) = image.Range();
        for (int n = 0; high > low && n < result.Values.Length; n++)
        {
            result.Values[n] = (float)((image.Values[n] - mean) / ((double)high - low));
        }

        return result;
    }
}
