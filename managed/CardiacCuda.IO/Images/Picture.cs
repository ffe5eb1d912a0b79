namespace CardiacCuda.IO.Images;

/// <summary>One frame in a file of a picture format, known by its header.</summary>
internal abstract record Picture(string Path, int Columns, int Rows, SampleType Type)
{
    /// <summary>Whether the file says that bright is dense; null when it does not say.</summary>
    public bool? IsInverted { get; init; }

    public abstract void Read(Span<float> pixels);

    protected static InvalidInputException Coloured(string path) =>
        InvalidInputException.In(path, "it is in colour, and a frame must be grey or have equal red, green and blue.");
}
