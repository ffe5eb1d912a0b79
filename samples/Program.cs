using Samples;

Action<string, string>? sample = args switch
{
    ["gated", _, _] => GatedFdk.Run,
    ["streaming", _, _] => Streaming.Run,
    ["regulariser", _, _] => CustomRegulariser.Run,
    _ => null,
};
if (sample is null)
{
    Console.Error.WriteLine("Usage: gated|streaming|regulariser SCAN VOLUME");
    return 2;
}

sample(args[1], args[2]);
return 0;
