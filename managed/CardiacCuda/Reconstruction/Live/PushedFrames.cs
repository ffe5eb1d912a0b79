using System.Collections.Concurrent;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>Frames that arrive one by one. Reading waits for them.</summary>
internal sealed class PushedFrames(int count, int columns, int rows, bool isInteger, CancellationToken cancellation)
    : FrameSource(count, columns, rows)
{
    private readonly TaskCompletionSource<float[]>?[] frames =
    [
        .. Enumerable.Range(0, count).Select(_ => new TaskCompletionSource<float[]>()),
    ];
    private readonly ConcurrentStack<float[]> spare = [];

    public override bool IsInteger => isInteger;

    public int Arrived { get; private set; }

    internal override float? FullScale => ushort.MaxValue;

    /// <summary>Room for the next frame.</summary>
    public float[] Rent() => spare.TryPop(out float[]? pixels) ? pixels : GC.AllocateUninitializedArray<float>(Pixels);

    public void Add(float[] pixels) => frames[Arrived++]!.SetResult(pixels);

    public override void Read(int frame, Span<float> pixels)
    {
        Task<float[]> arrival = frames[frame]!.Task;
        arrival.Wait(cancellation);
        arrival.Result.CopyTo(pixels);
    }

    /// <summary>Frees a frame that has been read for the last time.</summary>
    public void Release(int frame)
    {
        spare.Push(frames[frame]!.Task.Result);
        frames[frame] = null;
    }
}
