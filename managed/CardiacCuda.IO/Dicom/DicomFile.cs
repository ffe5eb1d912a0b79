using System.Runtime.InteropServices;
using System.Text;

namespace CardiacCuda.IO.Dicom;

/// <summary>One DICOM file in the bridge to DCMTK. One thread uses it at a time.</summary>
internal sealed unsafe class DicomFile : IDisposable
{
    private void* handle;

    /// <summary>An empty one, to be saved under this path.</summary>
    public DicomFile(string path)
    {
        Path = path;
        try
        {
            handle = Bridge.DicomCreate();
        }
        catch (DllNotFoundException error)
        {
            throw new IOException(
                $"{path}: DICOM needs the library cardiac_dicom beside the program, with DCMTK and OpenJPEG installed, and it could not be loaded.",
                error
            );
        }

        Root = handle is null ? throw new InsufficientMemoryException() : new(Bridge.DicomRoot(handle), path);
    }

    public string Path { get; }

    /// <summary>The data set. It lasts as long as the file is open.</summary>
    public DicomItem Root { get; }

    private string Error => Marshal.PtrToStringUTF8((nint)Bridge.DicomError(handle))!;

    /// <summary>By its extension, or by the mark after its preamble.</summary>
    public static bool Handles(string path)
    {
        if (InputFile.HasExtension(path, ".dcm", ".dicom", ".ima"))
        {
            return true;
        }

        if (!File.Exists(path) || new FileInfo(path).Length <= 132 || DicomFolder.IsIndex(path))
        {
            return false;
        }

        using FileStream file = InputFile.Peek(path);
        Span<byte> start = stackalloc byte[132];
        return file.ReadAtLeast(start, start.Length, throwOnEndOfStream: false) == start.Length
            && start.EndsWith("DICM"u8);
    }

    public static DicomFile Open(string path)
    {
        InputFile.Open(path).Dispose();
        var file = new DicomFile(path);
        fixed (byte* name = Encoding.UTF8.GetBytes(path + "\0"))
        {
            if (Bridge.DicomLoad(file.handle, name) != 0)
            {
                return file;
            }
        }

        using (file)
        {
            throw InvalidInputException.In(
                path,
                $"it is not a DICOM file, or is damaged or ends early ({file.Error})."
            );
        }
    }

    public void ReadFrame(int frame, Span<byte> samples)
    {
        fixed (byte* bytes = samples)
        {
            if (Bridge.DicomFrame(handle, frame, bytes, samples.Length) == 0)
            {
                throw InvalidInputException.In(
                    Path,
                    $"frame {frame} is damaged, or compressed in a way that is not supported ({Error})."
                );
            }
        }
    }

    /// <summary>Each character stands for one byte, as in <see cref="DicomItem.Text"/>.</summary>
    public void Put(Tag tag, string text)
    {
        fixed (byte* bytes = Encoding.Latin1.GetBytes(text + "\0"))
        {
            Written(Bridge.DicomPutText(handle, (int)tag, bytes));
        }
    }

    /// <summary>Writes the file. Nothing more can be done with it afterwards.</summary>
    public void Save(ReadOnlySpan<short> pixels)
    {
        fixed (short* words = pixels)
        fixed (byte* name = Encoding.UTF8.GetBytes(Path + "\0"))
        {
            Written(Bridge.DicomPutPixels(handle, words, pixels.Length));
            Written(Bridge.DicomSave(handle, name));
        }
    }

    public void Dispose()
    {
        Bridge.DicomDestroy(handle);
        handle = null;
    }

    private void Written(int status)
    {
        if (status == 0)
        {
            throw new IOException($"{Path}: it could not be written ({Error}).");
        }
    }
}
