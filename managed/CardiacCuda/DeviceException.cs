namespace CardiacCuda;

/// <summary>A device is missing or has failed. The message carries the driver's error.</summary>
public sealed class DeviceException : Exception
{
    /// <summary>Creates the exception from a sentence that names the cause.</summary>
    public DeviceException(string message, Exception? innerException = null)
        : base(message, innerException) { }
}
