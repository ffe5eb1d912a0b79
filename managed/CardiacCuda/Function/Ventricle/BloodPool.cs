using System.Numerics;
using System.Runtime.CompilerServices;

namespace CardiacCuda.Function;

/// <summary>An image read as the share of contrasted blood: 0 in a chamber's wall and 1 in its cavity.</summary>
/// <param name="Image">In any unit.</param>
/// <param name="Wall">The value of the wall.</param>
/// <param name="Blood">The value of the blood, which is higher.</param>
internal sealed record BloodPool(Image3D Image, float Wall, float Blood)
{
    private const float StepMm = 1.25f;

    // A ray may start in a papillary muscle or a leaflet, if it reaches blood within this distance.
    private const float DarkStartMm = 5;

    public float At(Vector3 position) => (Image.At(position) - Wall) / (Blood - Wall);

    /// <summary>How far a ray runs until it first leaves the blood: 0 if it starts in none, and the reach if it never does.</summary>
    public float FirstEdge(Vector3 origin, Vector3 direction, float reachMm)
    {
        Span<float> edge = stackalloc float[1];
        if (Edges(origin, direction, reachMm, edge) > 0)
        {
            return edge[0];
        }

        return At(origin + (direction * DarkStartMm)) >= 0.5f ? reachMm : 0;
    }

    /// <summary>Lists the distances at which a ray's share falls through a half, as far as there is room, and counts them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Edges(Vector3 origin, Vector3 direction, float reachMm, Span<float> edges)
    {
        Vector3 index = Image.Box.ToIndex(origin);
        Vector3 step = Image.Box.ToIndex(origin + (direction * StepMm)) - index;
        float half = (Wall + Blood) / 2;
        float before = Image.AtIndex(index, out _);
        int count = 0;
        for (float distance = StepMm; distance < reachMm && count < edges.Length; distance += StepMm)
        {
            index += step;
            float value = Image.AtIndex(index, out _);
            if (before >= half && value < half)
            {
                edges[count++] = distance - (StepMm * (half - value) / (before - value));
            }
            else if (count == 0 && value < half && distance > DarkStartMm)
            {
                break;
            }

            before = value;
        }

        return count;
    }
}
