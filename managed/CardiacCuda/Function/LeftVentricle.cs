using CardiacCuda.Imaging;

namespace CardiacCuda.Function;

/// <summary>Measures the left ventricle in a 4-D image in which its blood is contrasted. Values may be in any unit.</summary>
public static class LeftVentricle
{
    private const int Rounds = 3;
    private const double LeastSupport = 0.6,
        FairSupport = 0.75,
        LeastEjection = 0.04;
    private const string NotFound =
        "No left ventricle was found: no contrasted, rounded chamber contracts in the image. Its pose can be given (--base, --apex).";

    /// <summary>Finds the ventricle, fits a mesh through all phases, and measures it.</summary>
    /// <exception cref="InvalidInputException">There is no ventricle, the fit is poor, or the image or the pose cannot be used. No number is given then.</exception>
    public static VentricleFunction Measure(
        Volume volume,
        VentricleOptions? options = null,
        CancellationToken cancellation = default
    )
    {
        options ??= new();
        var fit = new SurfaceFit(volume, Locate(volume, options, cancellation), options.BaseMm);
        for (int round = 1; round < Rounds; round++)
        {
            cancellation.ThrowIfCancellationRequested();
            fit.Fit(fit.Axis.Perpendicular);
            fit.Recentre();
        }

        var warnings = new List<string>();
        fit.Fit(Septum(fit, options, warnings).Cross(fit.Axis));
        (Vector3D low, Vector3D high) = volume.Grid.Faces();
        if (
            fit
                .Meshes.SelectMany(mesh => mesh.Vertices)
                .Any(vertex => Math.Min((vertex - low).ToArray().Min(), (high - vertex).ToArray().Min()) < 0)
        )
        {
            throw new InvalidInputException(
                "The ventricle reaches beyond the image, so its volume cannot be measured."
            );
        }

        if (!(fit.Support >= LeastSupport))
        {
            throw new InvalidInputException(
                $"The fit is poor: in one phase only {fit.Support:0%} of the ventricle's surface lies on an edge, so no volume is given; its pose can be given (--base, --apex)."
            );
        }

        VentricleMesh relaxed = fit.Meshes.MaxBy(mesh => mesh.VolumeMl)!;

        // Noise can shrink one phase of a chamber that stands still, but hardly two.
        if (
            options.BaseMm is null
            && fit.Meshes.Select(mesh => mesh.VolumeMl).Order().ElementAt(volume.Bins < 5 ? 0 : 1)
                > (1 - LeastEjection) * relaxed.VolumeMl
        )
        {
            throw new InvalidInputException(NotFound);
        }

        double length = (relaxed.Vertices[^1] - relaxed.Middle(0)).Length;
        if (options.BaseMm is null && 1000 * relaxed.VolumeMl > 0.7 * length * length * length)
        {
            throw new InvalidInputException(
                "The fit is poor: the chamber that was found is wider than it is long, so no volume is given; the ventricle's pose can be given (--base, --apex)."
            );
        }

        warnings.AddRange(
            fit.Support < FairSupport
                ?
                [
                    $"In one phase only {fit.Support:0%} of the surface lies on an edge; look at the meshes before you trust the numbers.",
                ]
                : []
        );
        warnings.AddRange(
            volume.Bins < 6
                ?
                [
                    $"{volume.Bins} phases may miss end diastole and end systole, which makes the ejection fraction too low.",
                ]
                : []
        );
        return new(fit.Meshes, warnings);
    }

    private static Chamber Locate(Volume volume, VentricleOptions options, CancellationToken cancellation)
    {
        if (volume.Bins < 2)
        {
            throw new InvalidInputException(
                "The ventricle's function needs a 4-D image, and this has one phase; reconstruct with --method tv4d or --bins."
            );
        }

        if (
            options.BaseMm is null != options.ApexMm is null
            || (options.ApexMm - options.BaseMm)?.Length is < 10 or > 200 or double.NaN
            || options.Threads < 1
        )
        {
            throw new InvalidInputException(
                options.Threads < 1
                    ? "At least one thread is needed."
                    : "A pose needs both the base and the apex (--base, --apex), 10 to 200 mm apart."
            );
        }

        int threads = options.Threads ?? Environment.ProcessorCount;
        using var finder = new VentricleFinder(volume, threads);
        if (!finder.IsFinite)
        {
            throw new InvalidInputException("The image holds values that are not finite numbers.");
        }

        if (options is not { BaseMm: { } bottom, ApexMm: { } top })
        {
            return finder.Find(threads, cancellation) ?? throw new InvalidInputException(NotFound);
        }

        Vector3D inside = bottom + ((top - bottom) * 0.45);
        return finder.Levels(inside) is (double wall, double blood)
            ? new(inside, (top - bottom).Unit, wall, blood, 0)
            : throw new InvalidInputException(
                $"No contrasted blood with a moving wall lies between the base at {bottom} and the apex at {top}."
            );
    }

    // Toward the contrasted right ventricle, or else to the patient's front right.
    private static Vector3D Septum(SurfaceFit fit, VentricleOptions options, List<string> warnings)
    {
        int bin = fit.Meshes.Index().MaxBy(mesh => mesh.Item.VolumeMl).Index;
        (VentricleMesh mesh, BloodPool pool) = (fit.Meshes[bin], fit.Pools[bin]);
        if ((options.SeptumMm - mesh.Middle(6))?.Across(fit.Axis) is Vector3D given)
        {
            return given.Length > 3
                ? given.Unit
                : throw new InvalidInputException(
                    $"The septum's point {options.SeptumMm} lies on the ventricle's axis."
                );
        }

        Vector3D[] pulls =
        [
            .. from n in Enumerable.Range(3 * VentricleMesh.Around, 7 * VentricleMesh.Around)
            let outward = (mesh.Vertices[n] - mesh.Middle(n / VentricleMesh.Around)).Across(fit.Axis).Unit
            from distance in (double[])[10, 14, 18, 22]
            select outward * Math.Clamp((3 * pool.At(mesh.Vertices[n] + (outward * distance))) - 0.4, 0, 1),
        ];
        Vector3D pull = pulls.Aggregate((a, b) => a + b) * (1.0 / pulls.Length);
        if (pull.Length > 0.04)
        {
            return pull.Unit;
        }

        warnings.Add(
            "No contrasted right ventricle shows where the septum is, so the segments assume that x points to the patient's left and y to the back (--septum X,Y,Z sets it)."
        );
        return new Vector3D(-1, -1, 0).Across(fit.Axis) is { Length: > 0.1 } usual
            ? usual.Unit
            : fit.Axis.Perpendicular;
    }
}
