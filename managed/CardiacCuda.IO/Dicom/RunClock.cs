namespace CardiacCuda.IO.Dicom;

/// <summary>What puts a waveform on the clock of a run's frames: their times of acquisition, or a trigger that they share (PS3.3 C.7.4.2).</summary>
internal sealed class RunClock
{
    private readonly string path;
    private readonly double? origin;
    private readonly double? zoneSeconds;
    private readonly string? synchronisation;
    private readonly string? isSynchronised;
    private readonly double? triggerSeconds;

    /// <param name="run">Its first file.</param>
    /// <param name="origin">The moment of time 0, as <see cref="DicomItem.Moment(Tag)"/> gives it.</param>
    /// <param name="times">The frames'.</param>
    public RunClock(DicomItem run, double? origin, double[]? times)
    {
        this.origin = origin;
        path = run.Path;
        Times = times;
        Patient = DicomPatient.Of(run);
        zoneSeconds = run.ZoneSeconds;
        synchronisation = run.Text(Tag.SynchronizationFrameOfReferenceUid);
        isSynchronised = run.Text(Tag.AcquisitionTimeSynchronized);
        double? delay = run.Number(Tag.ImageTriggerDelay) / 1000;
        bool isTriggered = run.Text(Tag.SynchronizationTrigger) is string trigger
            ? trigger != "NO TRIGGER"
            : delay is not null;
        triggerSeconds = isTriggered ? (times?[0] ?? 0) - (delay ?? 0) : null;
    }

    public DicomPatient Patient { get; }

    public double[]? Times { get; }

    /// <summary>The time of a multiplex group's first sample, and a doubt about it.</summary>
    public (double Seconds, string? Warning) StartOf(DicomItem data, DicomItem group)
    {
        double? sinceAcquired = group.Number(Tag.MultiplexGroupTimeOffset) / 1000;
        double? sinceTrigger = group.Number(Tag.TriggerTimeOffset) / 1000;
        string? ownSynchronised = data.Text(Tag.AcquisitionTimeSynchronized);
        bool isOwn = data.Path == path;
        bool sharesClock = isOwn
            ? sinceAcquired is not null
            : isSynchronised == "Y" && ownSynchronised == "Y" && data.Acquired() - origin is not null;
        bool sharesTrigger =
            isOwn
            || (synchronisation is not null && synchronisation == data.Text(Tag.SynchronizationFrameOfReferenceUid));
        if (!sharesClock && sharesTrigger && triggerSeconds + sinceTrigger is double triggered)
        {
            return (triggered, null);
        }

        if (data.Acquired() - origin is not double acquired)
        {
            return (
                sinceAcquired ?? 0,
                isOwn ? null : "it or the run has no time of acquisition, so it is taken to start with the first frame."
            );
        }

        // A file that names no zone is taken to be in the other's.
        acquired -= data.ZoneSeconds is null ? zoneSeconds ?? 0 : 0;
        acquired += zoneSeconds is null ? data.ZoneSeconds ?? 0 : 0;
        bool mayDiffer = !isOwn && (isSynchronised == "N" || ownSynchronised == "N");
        return (
            acquired + (sinceAcquired ?? 0),
            mayDiffer
                ? "it and the run share no trigger and say that their clocks are not synchronised, so the phases may be shifted."
                : null
        );
    }
}
