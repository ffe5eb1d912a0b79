namespace CardiacCuda.Simulation;

/// <summary>A stenosis in the shape of cos², two segments long, a little before the middle of a branch.</summary>
/// <param name="Share">How much of the diameter it takes; 0 for a healthy branch.</param>
/// <param name="Segments">How many straight pieces the healthy branch has.</param>
internal readonly record struct Narrowing(double Share, int Segments)
{
    private const int PiecesInSegment = 8;

    private int Centre => (Segments / 2) - 1;

    /// <summary>Where the branch has its points, from 0 at its start to 1 at its end. They lie closer within the stenosis.</summary>
    public double[] Places()
    {
        List<double> places = [];
        for (int segment = 0; segment < Segments; segment++)
        {
            bool isNarrowed = Share > 0 && (segment == Centre - 1 || segment == Centre);
            int pieces = isNarrowed ? PiecesInSegment : 1;
            for (int piece = 0; piece < pieces; piece++)
            {
                places.Add((segment + ((double)piece / pieces)) / Segments);
            }
        }

        return [.. places, 1];
    }

    /// <summary>The share of the diameter that is left at a place.</summary>
    public double Left(double place)
    {
        double away = Math.Min(Math.Abs((place * Segments) - Centre), 1);
        return 1 - (Share * Numbers.Square(Math.Cos(Math.PI / 2 * away)));
    }
}
