using System.Runtime.CompilerServices;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Function;

/// <summary>How much each place of a volume looks like a bright tube of 1 to 6 mm, on cubic voxels.</summary>
/// <remarks>
/// Across a bright tube two eigenvalues of the Hessian are negative, and across a plate or an edge only one (Sato et al.
/// 1998). The strength is −σ²·λ₂ / 0.3 for the middle eigenvalue λ₂, at the better of two scales σ. On the axis of a
/// wide vessel that is about its contrast, in the volume's own units. No threshold depends on those units.
/// </remarks>
internal sealed class TubeImage : IDisposable
{
    private const double FineSigmaMm = 0.6;
    private const double CoarseSigmaMm = 1.4;
    private const double ResponseOfUnitTube = 0.3;
    private const double FinestVoxelMm = 0.7;
    private const double MostVoxels = 40e6;

    // The brightest tubes of this much volume set the scale of contrasts. A coronary tree has five to ten times as much.
    private const double BrightestMm3 = 300;
    private const double FaintestShare = 0.08;
    private const double FaintestInNoise = 3;
    private const double MiddleBoxMm = 70;

    private static readonly double[] RingRadiiMm = [1.5, 2.2, 3.1, 4.2];

    private readonly Volume fine;

    private TubeImage(Volume fine, Volume strength, double noise, double faintestContrast)
    {
        this.fine = fine;
        Strength = strength;
        Noise = noise;
        FaintestContrast = faintestContrast;
    }

    /// <summary>It is 0 in the outermost voxels.</summary>
    public Volume Strength { get; }

    public Grid Grid => Strength.Grid;

    /// <summary>The standard deviation of the noise that is left at the fine scale.</summary>
    public double Noise { get; }

    /// <summary>The least contrast that is a vessel's, and not noise or a streak.</summary>
    public double FaintestContrast { get; }

    /// <exception cref="InvalidInputException">A voxel is no number.</exception>
    public static TubeImage Of(Volume volume, int bin, int threads)
    {
        Grid grid = WorkingGrid(volume.Grid);
        Volume fine = GaussianResampler.Resample(volume, bin, grid, FineSigmaMm, threads);
        var strength = new Volume(grid);
        try
        {
            // Vessels of the lung stand out from air as arteries do from muscle, but they are no brighter than muscle.
            float[] middle = MiddleValues(fine);
            float softTissue = middle.Order().ElementAt(middle.Length / 4);
            RaiseTo(softTissue, fine, threads);

            double furtherSigmaMm = Math.Sqrt(Numbers.Square(CoarseSigmaMm) - Numbers.Square(FineSigmaMm));
            using Volume coarse = GaussianResampler.Resample(fine, 0, grid, furtherSigmaMm, threads);
            double noise =
                middle.Zip(MiddleValues(coarse), (sharp, smooth) => (double)Math.Abs(sharp - smooth)).Median() / 0.6745;
            Workers.For(grid.SizeZ - 2, threads, (_, z) =>
            {
                KeepStronger(strength, fine, z + 1, FineSigmaMm, noise);
                KeepStronger(strength, coarse, z + 1, CoarseSigmaMm, noise);
            });
            double brightest = strength.ValueOfRank(BrightestMm3 / grid.VoxelMm3);
            return new(fine, strength, noise, Math.Max(FaintestShare * brightest, FaintestInNoise * noise));
        }
        catch
        {
            fine.Dispose();
            strength.Dispose();
            throw;
        }
    }

    /// <summary>How much brighter a place is than a ring round it, in the direction in which the ring is brightest.</summary>
    /// <remarks>Of two opposite samples the brighter counts three quarters, so edges and corners give nothing, and bifurcations still some.</remarks>
    public double RingContrast(Vector3D centre, Vector3D tangent)
    {
        const int Pairs = 6;
        Vector3D first = tangent.Perpendicular;
        Vector3D second = tangent.Cross(first);
        double darkestRing = double.MaxValue;
        foreach (double radius in RingRadiiMm)
        {
            double brightestPair = double.MinValue;
            for (int pair = 0; pair < Pairs; pair++)
            {
                (double sin, double cos) = Math.SinCos(Math.PI * pair / Pairs);
                Vector3D offset = ((first * cos) + (second * sin)) * radius;
                float one = fine.At(centre + offset, 0);
                float other = fine.At(centre - offset, 0);
                brightestPair = Math.Max(brightestPair, double.Lerp(Math.Min(one, other), Math.Max(one, other), 0.75));
            }

            darkestRing = Math.Min(darkestRing, brightestPair);
        }

        return fine.At(centre, 0) - darkestRing;
    }

    /// <summary>A cross-section of the blurred volume, which has less noise than the user's.</summary>
    public VesselSection Section(Vector3D centre, Vector3D tangent) => VesselSection.Of(fine, 0, centre, tangent);

    public void Dispose()
    {
        fine.Dispose();
        Strength.Dispose();
    }

    private static Grid WorkingGrid(Grid grid)
    {
        double voxelMm = Math.Max(FinestVoxelMm, Math.Cbrt(grid.Count * grid.VoxelMm3 / MostVoxels));
        int Size(int axis) => Math.Max((int)(grid.Size(axis) * grid.SpacingMm[axis] / voxelMm), 3);
        return new(Size(0), Size(1), Size(2), new(voxelMm, voxelMm, voxelMm), grid.CenterMm);
    }

    // Every third voxel of a box that the heart is taken to fill.
    private static float[] MiddleValues(Volume volume)
    {
        Grid grid = volume.Grid;
        IEnumerable<int> Middle(int axis)
        {
            int count = Math.Min((int)(MiddleBoxMm / grid.SpacingMm[axis]) + 1, grid.Size(axis));
            return Enumerable.Range((grid.Size(axis) - count) / 2, count).Where((_, n) => n % 3 == 0);
        }

        return [.. from z in Middle(2) from y in Middle(1) from x in Middle(0) select volume[x, y, z]];
    }

    private static void RaiseTo(float floor, Volume volume, int threads) =>
        Workers.For(volume.Grid.SizeZ, threads, (_, z) =>
        {
            foreach (ref float value in volume.Slice(z))
            {
                if (!float.IsFinite(value))
                {
                    throw new InvalidInputException("The volume holds values that are not finite numbers.");
                }

                value = value < floor ? floor : value;
            }
        });

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static unsafe void KeepStronger(Volume strength, Volume blurred, int z, double sigmaMm, double weakest)
    {
        Grid grid = blurred.Grid;
        long row = grid.Stride(1);
        long slice = grid.Stride(2);
        double gain = Numbers.Square(sigmaMm / grid.SpacingMm.X) / ResponseOfUnitTube;
        for (int y = 1; y < grid.SizeY - 1; y++)
        {
            for (int x = 1; x < grid.SizeX - 1; x++)
            {
                long index = (z * slice) + (y * row) + x;
                float* at = blurred.Pointer(0) + index;
                float xx = at[-1] + at[1] - (2 * at[0]);
                float yy = at[-row] + at[row] - (2 * at[0]);
                float zz = at[-slice] + at[slice] - (2 * at[0]);

                // On a tube the Laplacian is about twice the middle eigenvalue, which rules most voxels out.
                ref float best = ref strength.Pointer(0)[index];
                if (-gain * (xx + yy + zz) <= 2 * weakest)
                {
                    continue;
                }

                float xy = (at[1 + row] + at[-1 - row] - at[1 - row] - at[row - 1]) / 4;
                float xz = (at[1 + slice] + at[-1 - slice] - at[1 - slice] - at[slice - 1]) / 4;
                float yz = (at[row + slice] + at[-row - slice] - at[row - slice] - at[slice - row]) / 4;
                var hessian = new Matrix3(new(xx, xy, xz), new(xy, yy, yz), new(xz, yz, zz));
                best = Math.Max(best, (float)(-gain * MiddleEigenvalue(hessian)));
            }
        }
    }

    // The trigonometric solution of a symmetric matrix's characteristic equation (Smith 1961).
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double MiddleEigenvalue(Matrix3 matrix)
    {
        double mean = (matrix.A.X + matrix.B.Y + matrix.C.Z) / 3;
        Matrix3 rest = matrix + Matrix3.Diagonal(new(-mean, -mean, -mean));
        double spread = Math.Sqrt((rest.A.Dot(rest.A) + rest.B.Dot(rest.B) + rest.C.Dot(rest.C)) / 6);
        if (spread == 0)
        {
            return mean;
        }

        double cosine = Math.Clamp(rest.Determinant / (2 * spread * spread * spread), -1, 1);
        return mean + (2 * spread * Math.Cos((Math.Acos(cosine) - Math.Tau) / 3));
    }
}
