namespace CardiacCuda.Motion;
internal static class Tune
{
    public static double Of(string name, double usual) => Environment.GetEnvironmentVariable("T_" + name) is string s ? double.Parse(s) : usual;
    public static readonly bool Log = Of("log", 0) > 0;
    public static readonly System.Diagnostics.Stopwatch Clock = System.Diagnostics.Stopwatch.StartNew();
    public static void Say(string text) { if (Log) Console.Error.WriteLine($"{System.Diagnostics.Process.GetCurrentProcess().TotalProcessorTime.TotalSeconds:0.00} {text}"); }
}
