using ArchUnitNET.Loader;
using ArchUnitNET.xUnit;
using static ArchUnitNET.Fluent.ArchRuleDefinition;

namespace CardiacCuda.Tests;

public sealed class ArchitectureTests
{
    private static readonly ArchUnitNET.Domain.Architecture Library = new ArchLoader()
        .LoadAssembly(typeof(Scan).Assembly)
        .Build();

    [Theory]
    [InlineData(
        "Native",
        "Geometry|Imaging|Compute|Corrections|Gating|Registration|Motion|Reconstruction|Function|Simulation"
    )]
    [InlineData(
        "Geometry",
        "Native|Imaging|Compute|Corrections|Gating|Registration|Motion|Reconstruction|Function|Simulation"
    )]
    [InlineData(
        "Imaging",
        "Geometry|Compute|Corrections|Gating|Registration|Motion|Reconstruction|Function|Simulation"
    )]
    [InlineData("Compute", "Corrections|Gating|Registration|Motion|Reconstruction|Function|Simulation")]
    [InlineData("Corrections", "Gating|Registration|Motion|Reconstruction|Function|Simulation")]
    [InlineData("Gating", "Registration|Motion|Reconstruction|Function|Simulation")]
    [InlineData("Registration", "Corrections|Gating|Motion|Reconstruction|Function|Simulation")]
    [InlineData("Motion", "Corrections|Gating|Reconstruction|Function|Simulation")]
    [InlineData("Reconstruction", "Function|Simulation")]
    [InlineData("Function", "Corrections|Motion|Reconstruction|Simulation")]
    [InlineData("Simulation", "Compute|Corrections|Registration|Motion|Reconstruction|Function")]
    public void LayersPointOneWay(string layer, string unknown) =>
        Types()
            .That()
            .ResideInNamespace($"CardiacCuda.{layer}")
            .Should()
            .NotDependOnAny(Types().That().ResideInNamespaceMatching($@"^CardiacCuda\.({unknown})$"))
            .Check(Library);

    [Fact]
    public void NoMethodAsksWhichDeviceItHas() =>
        Types()
            .That()
            .DoNotResideInNamespace("CardiacCuda.Compute")
            .Should()
            .NotDependOnAny(Types().That().HaveNameStartingWith("Cpu"))
            .Check(Library);

    [Theory]
    [InlineData("CardiacCuda", "CardiacCuda|ManagedCuda|System.Console|System.Text.Json|System.Xml")]
    [InlineData("CardiacCuda.IO", @"CardiacCuda\.|cardiac|ManagedCuda|System.Console")]
    [InlineData("CardiacCuda.Reports", @"CardiacCuda\.|cardiac|ManagedCuda|System.Console")]
    [InlineData("CardiacCuda.Cuda", @"CardiacCuda\.|cardiac|System.Console")]
    [InlineData("cardiac", "ManagedCuda")]
    public void AssembliesPointOneWay(string assembly, string unknown) =>
        Assert.All(System.Reflection.Assembly.Load(assembly).GetReferencedAssemblies(), reference =>
            Assert.DoesNotMatch($"^({unknown})", reference.Name)
        );
}
