namespace CardiacCuda.IO.Dicom;

/// <summary>Whose an object is. Nothing of it is ever put into a message.</summary>
internal sealed record DicomPatient(string? Id, string? Issuer, string? Name, string? BirthDate)
{
    public static DicomPatient Of(DicomItem data) =>
        new(
            data.Text(Tag.PatientId),
            data.Text(Tag.IssuerOfPatientId),
            data.Text(Tag.PatientName),
            data.Text(Tag.PatientBirthDate)
        );

    /// <summary>The attribute that shows another to be someone else, or null. Names differ when neither holds all the other's words.</summary>
    public string? Difference(DicomPatient other)
    {
        static bool Differ(string? a, string? b) =>
            a is not null && b is not null && !a.Equals(b, StringComparison.OrdinalIgnoreCase);

        if (Differ(Id, other.Id) || Differ(Issuer, other.Issuer))
        {
            return "Patient ID";
        }

        if (Differ(BirthDate, other.BirthDate))
        {
            return "Patient's Birth Date";
        }

        HashSet<string> words = Words(Name);
        HashSet<string> others = Words(other.Name);
        return words.IsSubsetOf(others) || others.IsSubsetOf(words) ? null : "Patient's Name";
    }

    // Other letters may be in any character set.
    private static HashSet<string> Words(string? name) =>
        [
            .. (name ?? "")
                .ToUpperInvariant()
                .Split('^', ' ', ',', '=')
                .Select(word => string.Concat(word.Where(char.IsAsciiLetterOrDigit)))
                .Where(word => word.Length > 0),
        ];
}
