using System.Diagnostics;
using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Reconstruction;

/// <summary>A filtered backprojection that works in the background while its frames arrive. <see cref="Fdk.Start"/> creates it.</summary>
/// <remarks>One thread pushes the frames, in the geometry's order. Pushing copies a frame and never waits, so frames that arrive faster than the device works take memory until their turn.</remarks>
public sealed class LiveFdk : IDisposable
{
    private const int ViewsABatch = 8;

    private readonly Device device;
    private readonly FdkOptions options;
    private readonly ScanGeometry geometry;
    private readonly Air air;
    private readonly Slab whole;
    private readonly CancellationTokenSource stop;
    private PushedFrames? frames;
    private Task<Volume>? work;
    private bool isOver;

    internal LiveFdk(
        Device device,
        FdkOptions options,
        ScanGeometry geometry,
        Air air,
        Grid grid,
        CancellationToken cancellation
    )
    {
        (this.device, this.options, this.geometry, this.air, whole) = (
            device,
            options,
            geometry,
            air,
            Slab.Whole(grid, geometry.Orbit.Circle.Axis.MainAxis)
        );
        Volume.RequireRoom(grid, 1);

        // A grid that no view sees is refused before the patient is exposed.
        _ = FieldOfView.Spans(geometry, whole, device.Threads);
        stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
    }

    /// <summary>Takes the next frame, row after row.</summary>
    /// <exception cref="InvalidInputException">It has the wrong size or is one too many, or an earlier frame could not be used.</exception>
    /// <exception cref="DeviceException">The device failed.</exception>
    public void Push(ReadOnlySpan<float> frame)
    {
        float[] pixels = Next(frame.Length, isInteger: false);
        frame.CopyTo(pixels);
        frames!.Add(pixels);
    }

    /// <inheritdoc cref="Push(ReadOnlySpan{float})"/>
    public void Push(ReadOnlySpan<ushort> frame)
    {
        float[] pixels = Next(frame.Length, isInteger: true);
        for (int n = 0; n < frame.Length; n++)
        {
            pixels[n] = frame[n];
        }

        frames!.Add(pixels);
    }

    /// <summary>Waits for the volume, which is then the caller's to dispose.</summary>
    /// <exception cref="InvalidInputException">Frames are missing, or one could not be used.</exception>
    /// <exception cref="DeviceException">The device failed.</exception>
    public Volume Finish()
    {
        RequireRunning();
        if (frames?.Arrived != geometry.Views.Count)
        {
            throw new InvalidInputException(
                $"The geometry has {geometry.Views.Count} views, and only {frames?.Arrived ?? 0} frames were pushed."
            );
        }

        isOver = true;
        Volume volume = work!.GetAwaiter().GetResult();
        work = null;
        return volume;
    }

    /// <summary>Stops unfinished work and frees its memory.</summary>
    public void Dispose()
    {
        if (work is not null && !isOver)
        {
            stop.Cancel();
            work.ContinueWith(
                    ended => (ended.Exception is null ? ended.Result : null)?.Dispose(),
                    TaskScheduler.Default
                )
                .Wait();
        }

        (isOver, work, frames) = (true, null, null);
        stop.Dispose();
    }

    private void RequireRunning()
    {
        if (isOver)
        {
            throw new InvalidOperationException("This reconstruction is finished or disposed; start another.");
        }

        stop.Token.ThrowIfCancellationRequested();
        if (work is { IsFaulted: true })
        {
            work.GetAwaiter().GetResult();
        }
    }

    private float[] Next(int length, bool isInteger)
    {
        RequireRunning();
        if (length != geometry.Columns * geometry.Rows || frames?.Arrived == geometry.Views.Count)
        {
            throw new InvalidInputException(
                $"The geometry has {geometry.Views.Count} views of {geometry.Columns}×{geometry.Rows} pixels, so frame {frames?.Arrived ?? 0} of {length} pixels does not fit."
            );
        }

        frames ??= new(geometry.Views.Count, geometry.Columns, geometry.Rows, isInteger, stop.Token);
        work ??= Task.Factory.StartNew(
            () => Reconstruct(frames, stop.Token),
            CancellationToken.None,
            TaskCreationOptions.LongRunning,
            TaskScheduler.Default
        );
        return frames.Rent();
    }

    private Volume Reconstruct(PushedFrames arriving, CancellationToken cancellation)
    {
        var scan = new LiveScan(device, arriving, geometry, air, options.Extrapolate, cancellation);
        ColumnSpan[] seen = FieldOfView.Spans(scan.Geometry, whole, device.Threads);
        var run = new FdkRun(
            device,
            options with
            {
                Units = Units.PerMillimetre,
            },
            scan,
            null,
            null,
            whole.Grid,
            null,
            cancellation,
            seen
        );
        scan.ReadsOnce = run.Passes == 1;
        Volume volume = run.Execute(ViewsABatch);
        try
        {
            long start = Stopwatch.GetTimestamp();
            if (options.Extrapolate || air == Air.Auto)
            {
                GuessCorrection.Apply(device, scan, volume, options.WaterPerMm, cancellation);
            }

            FieldOfView.Finish(
                volume,
                0,
                whole,
                seen,
                ValueScale.Of(options.Units, options.WaterPerMm),
                device.Threads
            );
            volume.Report.ReplaceWarnings(scan.Warnings);
            volume.Report.Add("survey", Stopwatch.GetElapsedTime(start));
            return volume;
        }
        catch
        {
            volume.Dispose();
            throw;
        }
    }
}
