using System.Diagnostics;
using System.IO.Hashing;
using System.Text;
using System.Text.RegularExpressions;

namespace CardiacCuda.IO;

/// <summary>The hidden names of unfinished outputs. Each names its process, so that a later run can clear up after a killed one.</summary>
internal static partial class PartialFiles
{
    private const string Extension = ".partial";

    // Whether a process of another machine still lives cannot be seen, but none takes this long over one output.
    private static readonly TimeSpan LongestWrite = TimeSpan.FromDays(1);
    private static readonly string Machine =
        $"{Crc32.HashToUInt32(Encoding.UTF8.GetBytes(Environment.MachineName)):x8}";

    public static string NewPath(string folder) =>
        Path.Combine(folder, $".cardiac-{Machine}-{Environment.ProcessId}-{Random.Shared.Next():x8}{Extension}");

    /// <summary>Removes what ended processes have left in a folder, as far as this user may.</summary>
    public static void RemoveAbandoned(string folder)
    {
        if (folder.EndsWith(Extension, StringComparison.Ordinal))
        {
            return;
        }

        try
        {
            var hiddenToo = new EnumerationOptions { AttributesToSkip = FileAttributes.ReparsePoint };
            foreach (FileSystemInfo left in new DirectoryInfo(folder).GetFileSystemInfos($".*{Extension}", hiddenToo))
            {
                if (!IsAbandoned(left))
                {
                    continue;
                }

                if (left is DirectoryInfo staging)
                {
                    staging.Delete(recursive: true);
                }
                else
                {
                    left.Delete();
                }
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // Another run was quicker, or they are another user's.
        }
    }

    private static bool IsAbandoned(FileSystemInfo left)
    {
        Match name = Name().Match(left.Name);
        if (name.Groups["machine"].Value == Machine)
        {
            return !IsRunning(int.Parse(name.Groups["process"].Value));
        }

        return name.Success && DateTime.UtcNow - left.LastWriteTimeUtc > LongestWrite;
    }

    private static bool IsRunning(int id)
    {
        try
        {
            Process.GetProcessById(id).Dispose();
            return true;
        }
        catch (ArgumentException)
        {
            return false;
        }
    }

    // The second form is that of release 0.1.
    [GeneratedRegex(
        @"^\.(cardiac-(?<machine>[0-9a-f]{8})-(?<process>[0-9]{1,9})-[0-9a-f]{8}|[a-z0-5]{8}\.[a-z0-5]{3})\.partial$"
    )]
    private static partial Regex Name();
}
