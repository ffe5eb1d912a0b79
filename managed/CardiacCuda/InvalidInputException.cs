namespace CardiacCuda;

/// <summary>A file, a scan or a setting cannot be used. The message names the cause.</summary>
public sealed class InvalidInputException : Exception
{
    /// <summary>Creates the exception from a sentence that names the cause.</summary>
    public InvalidInputException(string message, Exception? innerException = null)
        : base(message, innerException) { }

    /// <summary>Prefixes the cause with the file it came from, when there is one.</summary>
    internal static InvalidInputException In(string? source, string cause, Exception? inner = null) =>
        new(About(source, cause), inner);

    internal static string About(string? source, string cause) =>
        source is null ? char.ToUpperInvariant(cause[0]) + cause[1..] : $"{source}: {cause}";
}
