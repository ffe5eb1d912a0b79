using System.Text.RegularExpressions;

namespace CardiacCuda.IO;

/// <summary>What a channel's title and unit say that it is.</summary>
internal enum ChannelKind
{
    Unknown,
    Lead,
    Other,
}

/// <summary>One signal of a recording, which may or may not be a lead of the ECG.</summary>
/// <param name="Title">As the file has it, with or without a unit.</param>
/// <param name="Unit">Empty where the file has no field for it.</param>
/// <param name="RateHz">Samples a second.</param>
/// <param name="Samples">Read when they are first needed. NaN is a missing one.</param>
internal sealed partial record Channel(string Title, string Unit, double RateHz, Lazy<float[]> Samples)
{
    /// <summary>From the recording's start to the first sample.</summary>
    public double DelaySeconds { get; init; }

    /// <summary>The title without its unit.</summary>
    public string Name => Brackets().Replace(Title, " ").Trim();

    public ChannelKind Kind
    {
        get
        {
            if (OtherWord().IsMatch($"{Title} {Unit}"))
            {
                return ChannelKind.Other;
            }

            return LeadWord().IsMatch(Title) || LeadName().IsMatch(Name) ? ChannelKind.Lead : ChannelKind.Unknown;
        }
    }

    /// <summary>Whether its unit is one of voltage.</summary>
    public bool IsVoltage => Volts().IsMatch($"{Title} ({Unit})");

    /// <summary>Whether a name is among the title's words, as II and "Lead II" are in "ECG II (mV)".</summary>
    public bool HasWord(string name) =>
        Name.Split([' ', '_', '-', '.', ':', '/', ','], StringSplitOptions.RemoveEmptyEntries)
            .Contains(LeadPrefix().Replace(name, ""), StringComparer.OrdinalIgnoreCase);

    [GeneratedRegex(@"[(\[].*")]
    private static partial Regex Brackets();

    [GeneratedRegex(@"[(\[_] ?[mµμu]?v\b|volt", RegexOptions.IgnoreCase)]
    private static partial Regex Volts();

    [GeneratedRegex(@"^((ecg|ekg|lead|ableitung)[ _-]+)+", RegexOptions.IgnoreCase)]
    private static partial Regex LeadPrefix();

    [GeneratedRegex(@"(?<!\p{L})(ecg|ekg|electrocardio|lead|ableitung)", RegexOptions.IgnoreCase)]
    private static partial Regex LeadWord();

    [GeneratedRegex(
        @"^((ml|d)?(i|ii|iii)|av[rlf]|(mcl|mv|v|cm|cc)[1-9]r?|v|mcl)([ _/][mµμu]?v)?$",
        RegexOptions.IgnoreCase
    )]
    private static partial Regex LeadName();

    [GeneratedRegex(
        @"%|°|mm ?\[?hg|cm ?h2o|s[pa]o2|co2|(?<!\p{L})(press|druck|pleth|puls|resp|temp|oxi|flow|event|mark|annot|trig|status|qual|hemo|accel|pace|stim|x-?ray|dp/dt"
            + @"|(abp|art|arterial|ao|aortic|bp|ibp|nibp|cvp|pap|icp|lvp|ppg|eeg|emg|eog|eda|gsr|pcg|hr|rr|rate|bpm|kpa|pa|mbar|ohm|sync|ttl|label|flag|phase|angle|frame|off)(?!\p{L}))",
        RegexOptions.IgnoreCase | RegexOptions.ExplicitCapture
    )]
    private static partial Regex OtherWord();
}
