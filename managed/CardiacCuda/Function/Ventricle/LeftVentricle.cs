using System.Numerics;
using CardiacCuda.Imaging;

namespace CardiacCuda.Function;

/// <summary>Measures the left ventricle in a 4-D image in which its blood is contrasted. Values may be in any unit.</summary>
public static class LeftVentricle
{
    private const int FewestBins = 6;
    private const string NotFound =
        "No left ventricle was found: no contrasted, rounded chamber contracts in the image. Its pose can be given (--base, --apex).";

    /// <summary>Finds the ventricle, segments it once from all phases, carries that through the cycle, and measures it.</summary>
    /// <exception cref="InvalidInputException">There is no ventricle, the fit is poor, or the image or the pose cannot be used. No number is given then.</exception>
    public static VentricleFunction Measure(
        Volume volume,
        VentricleOptions? options = null,
        CancellationToken cancellation = default
    )
    {
        options ??= new();
        Check(volume, options);
        int threads = options.Threads ?? Environment.ProcessorCount;
        var images = HeartImages.Of(volume, threads, cancellation);
        FoundVentricle found = Locate(images, options, threads, cancellation);
        var ventricle = TrackedVentricle.Follow(images, found.Chamber, found.IsGiven, threads, cancellation);

        var warnings = new List<string>();
        Vector3? septum = Septum.Find(ventricle, options.SeptumMm);
        if (septum is null)
        {
            warnings.Add(Septum.Assumption);
        }

        Vector3 towardSeptum = septum ?? Septum.Usual(ventricle.Axis);
        FittedSurface surface = ventricle.Fit(Vector3.Cross(towardSeptum, ventricle.Axis.Direction));
        VentricleMesh[] meshes = [.. Enumerable.Range(0, volume.Bins).Select(bin => ventricle.Carry(surface, bin))];
        RequireInside(meshes, volume.Grid);

        var confidence = Confidence.Of(found, ventricle.Motion, surface, meshes);
        if (confidence.Refusal is string refusal)
        {
            throw new InvalidInputException(refusal);
        }

        warnings.AddRange(confidence.Warnings);
        if (volume.Bins < FewestBins)
        {
            warnings.Add(
                $"{volume.Bins} phases may miss end diastole and end systole, which makes the ejection fraction too low."
            );
        }

        return new(meshes, confidence.Value, warnings);
    }

    private static void Check(Volume volume, VentricleOptions options)
    {
        if (volume.Bins < 2)
        {
            throw new InvalidInputException(
                "The ventricle's function needs a 4-D image, and this has one phase; reconstruct with --method tv4d or --bins."
            );
        }

        if (options.Threads < 1)
        {
            throw new InvalidInputException("At least one thread is needed.");
        }

        bool hasOneEnd = options.BaseMm.HasValue != options.ApexMm.HasValue;
        if (hasOneEnd || (options.ApexMm - options.BaseMm)?.Length is < 10 or > 200 or double.NaN)
        {
            throw new InvalidInputException(
                "A pose needs both the base and the apex (--base, --apex), 10 to 200 mm apart."
            );
        }
    }

    private static FoundVentricle Locate(
        HeartImages images,
        VentricleOptions options,
        int threads,
        CancellationToken cancellation
    )
    {
        if (options is not { BaseMm: Vector3D valve, ApexMm: Vector3D apex })
        {
            FoundVentricle? found = VentricleSearch.Find(images, threads, cancellation);
            return found?.Chamber.Score > Confidence.LeastScore ? found : throw new InvalidInputException(NotFound);
        }

        return VentricleSearch.Along(images, new(valve.ToSingle(), apex.ToSingle()))
            ?? throw new InvalidInputException(
                $"No contrasted blood with a wall round it lies between the base at {valve} and the apex at {apex}."
            );
    }

    private static void RequireInside(VentricleMesh[] meshes, Grid grid)
    {
        var box = VoxelBox.Of(grid);
        if (!meshes.SelectMany(mesh => mesh.Vertices).All(vertex => box.Contains(vertex.ToSingle())))
        {
            throw new InvalidInputException(
                "The ventricle reaches beyond the image, so its volume cannot be measured."
            );
        }
    }
}
