using CardiacCuda.Imaging;
using SkiaSharp;

namespace CardiacCuda.Reports;

/// <summary>Volumes on one grid side by side, as maximum-intensity projections along each axis, in one window of grey.</summary>
internal static class MaximumPicture
{
    private const int Panel = 440;
    private const int Gap = 6;

    public static byte[] Png(IReadOnlyList<(string Title, Volume Volume, int Bin)> rows)
    {
        Image2D[][] images = [.. rows.Select(row => Project(row.Volume, row.Bin))];
        (float, float) window = (images[^1][0].Quantile(0.2), images[^1][0].Quantile(0.998) + 1e-9f);
        Grid grid = rows[0].Volume.Grid;
        Vector3D size = grid.SpacingMm.Times(new(grid.SizeX, grid.SizeY, grid.SizeZ));
        size *= Panel / size[size.MainAxis];
        return Canvas.Png((3 * (Panel + Gap)) - Gap, (rows.Count * (Panel + Gap)) - Gap, SKColors.White, canvas =>
        {
            for (int n = 0; n < 3 * rows.Count; n++)
            {
                (int row, int view) = Math.DivRem(n, 3);
                Image2D image = images[row][view];
                var panel = SKRect.Create(view * (Panel + Gap), row * (Panel + Gap), Panel, Panel);
                canvas.Grey(panel, 1, 1, (0, 1), (_, _) => 0);
                canvas.Grey(
                    panel.AspectFit(new((float)size[view == 1 ? 1 : 0], (float)size[view == 2 ? 1 : 2])),
                    image.Columns,
                    image.Rows,
                    window,
                    (x, y) => image[x, y]
                );
                canvas.Label($"{rows[row].Title}, along {"yxz"[view]}", panel.Left + 10, panel.Top + 28, SKColors.Gold);
            }
        });
    }

    // Along y and x with z upward, and along z.
    private static Image2D[] Project(Volume volume, int bin)
    {
        Grid grid = volume.Grid;
        Image2D[] images = [new(grid.SizeX, grid.SizeZ), new(grid.SizeY, grid.SizeZ), new(grid.SizeX, grid.SizeY)];
        Array.ForEach(images, image => image.Pixels.Fill(float.MinValue));
        for (int z = 0; z < grid.SizeZ; z++)
        {
            Span<float> slice = volume.Slice(z, bin),
                front = images[0].Row(grid.SizeZ - 1 - z),
                side = images[1].Row(grid.SizeZ - 1 - z),
                top = images[2].Pixels;
            for (int y = 0, n = 0; y < side.Length; y++)
            {
                for (int x = 0; x < front.Length; x++, n++)
                {
                    (front[x], side[y], top[n]) = (
                        Math.Max(front[x], slice[n]),
                        Math.Max(side[y], slice[n]),
                        Math.Max(top[n], slice[n])
                    );
                }
            }
        }

        return images;
    }
}
