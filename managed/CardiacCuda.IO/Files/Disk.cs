namespace CardiacCuda.IO;

/// <summary>The file system that a folder lies on.</summary>
internal static class Disk
{
    /// <summary>Null where the system does not say, as for a network path on Windows.</summary>
    public static long? FreeBytes(string folder)
    {
        try
        {
            return new DriveInfo(folder).AvailableFreeSpace;
        }
        catch (Exception error) when (error is IOException or ArgumentException or UnauthorizedAccessException)
        {
            return null;
        }
    }
}
