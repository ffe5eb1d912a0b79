#!/usr/bin/env pwsh
# Does what build.sh does. On Windows it installs nothing, and says what is missing.
Set-StrictMode -Version Latest
$ErrorActionPreference = 'Stop'
$PSNativeCommandUseErrorActionPreference = $false
$env:DOTNET_NOLOGO = $env:DOTNET_CLI_TELEMETRY_OPTOUT = $env:MSBUILDDISABLENODEREUSE = '1'
[bool] $CrossCompiles = $IsLinux -and [Runtime.InteropServices.RuntimeInformation]::OSArchitecture -eq 'X64'
[string[]] $Formatted = 'managed', 'tests', 'native', 'samples'
[string] $Usage = @'
Usage: ./build.ps1 [demo|test|fuzz|pack|lint|format|bindings]
  (nothing)  build the program at artifacts/cli/cardiac
  demo       build, then show the whole product on a simulated heart, in artifacts/demo
  test       build, then run all tests; further words go to 'dotnet test'
  fuzz       fuzz each parser for five minutes, on Linux; further words are the seconds, then the parsers
  pack       build the NuGet libraries and the dotnet tool, for three platforms, in artifacts/packages
  lint       check formatting, static analysis and the generated bindings
  format     reformat the sources
  bindings   regenerate the C# bindings from native/include
'@

function Write-Note([string] $Text) { [Console]::Error.WriteLine($Text) }

function Stop-Build([string] $Text, [int] $Status = 1) {
    Write-Note $Text
    exit $Status
}

function Test-Program([string] $Name) { [bool] (Get-Command $Name -CommandType Application -ErrorAction Ignore) }

# Runs a command, and ends the script if that fails.
function Invoke-Step([string[]] $Words) {
    & $Words[0] @($Words | Select-Object -Skip 1)
    if ($LASTEXITCODE -ne 0) { exit $LASTEXITCODE }
}

# Installs what debian-packages.txt lists for these jobs.
function Install-Missing([string[]] $Jobs) {
    if ($IsWindows) {
        [string[]] $absent = @('cmake', 'ninja', 'npm', 'clang++' | Where-Object { -not (Test-Program $_) })
        if ($absent) { Stop-Build "These must be on the PATH: $absent. MSYS2's CLANG64 environment has them all." }
        return
    }
    [string[]] $missing = @(foreach ($line in Get-Content debian-packages.txt) {
            $job, $sign, $package = -split $line
            if ($job -in $Jobs -and -not (Test-Program $sign) -and -not ($sign[0] -eq '/' -and (Test-Path $sign))) { $package }
        })
    if (-not $missing) { return }
    [bool] $root = (id -u) -eq '0'
    if (-not (Test-Program apt-get) -or -not ($root -or ((Test-Program sudo) -and (sudo -n echo yes 2>$null)))) {
        Stop-Build "Some packages are missing. Run this, then try again:`n  sudo sh -c 'apt-get update && apt-get install -y $missing'"
    }
    Write-Note "Installing $missing"
    [string[]] $install = 'sh', '-c', "apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing"
    Invoke-Step ($root ? $install : @('sudo') + $install) | Out-Null
}

function Build-Folder([string] $Folder, [string[]] $Settings, [string] $Target) {
    Invoke-Step ('cmake', '-S', '.', '-B', $Folder, '-G', 'Ninja', '--no-warn-unused-cli', '--log-level=WARNING' + $Settings) | Out-Null
    Invoke-Step 'cmake', '--build', $Folder, '--target', $Target, '--', '--quiet'
}

function Build-Native([string] $Target = 'all') {
    if (-not (Test-Program dotnet) -or -not (dotnet --version 2>$null) -or $LASTEXITCODE -ne 0) {
        Stop-Build 'The .NET 10 SDK is needed: https://dotnet.microsoft.com/download'
    }
    [string] $nvcc = $env:CARDIAC_NVCC ?? ((Test-Program nvcc) ? (Get-Command nvcc).Source : 'OFF')
    Install-Missing 'build', ($nvcc -eq 'OFF' ? 'clang' : 'none')
    Build-Folder artifacts/native (@("-DCARDIAC_NVCC=$nvcc") + ($IsWindows ? @('-DCMAKE_CXX_COMPILER=clang++') : @())) $Target
}

function Build-Cross([string] $Platform, [string] $Toolchain, [string] $Target) {
    Install-Missing $Platform
    Build-Folder "artifacts/native-$Platform" '--toolchain', "cmake/$Toolchain.cmake" $Target
}

function Build-Program {
    Build-Native
    # On Windows a native program would need Visual Studio's linker.
    [string] $kind = $IsWindows ? '--no-self-contained -p:PublishReadyToRun=true' : '-p:IsNativeProgram=true'
    Invoke-Step (-split "dotnet publish managed/CardiacCuda.Cli -c Release -o artifacts/cli --use-current-runtime $kind -v quiet")
    Write-Note 'Built artifacts/cli/cardiac'
}

function Build-Packages {
    if (-not $CrossCompiles) { Stop-Build 'The packages are built on Linux x64, which cross-compiles for the other platforms.' }
    Build-Native
    Build-Cross arm64 aarch64-linux all
    Build-Cross win64 x86_64-windows all
    Remove-Item artifacts/packages -Recurse -Force -ErrorAction Ignore
    foreach ($project in 'CardiacCuda', 'CardiacCuda.IO', 'CardiacCuda.Cuda', 'CardiacCuda.Cli') {
        Invoke-Step (-split "dotnet pack managed/$project -c Release -o artifacts/packages -v quiet")
    }
    Write-Note 'Built the packages in artifacts/packages'
}

function Invoke-Tests([string[]] $More) {
    Install-Missing test
    Build-Program
    Build-Native test_support
    if ($CrossCompiles) {
        Build-Cross arm64 aarch64-linux core_runner
        if ($env:CARDIAC_TEST_FULL -eq '1') {
            Install-Missing full
            Build-Packages
            Build-Cross win64 x86_64-windows core_runner
        }
    }
    [string] $results = 'artifacts/test-results'
    [string[]] $test = -split "test tests/CardiacCuda.Tests -c Release --results-directory $results"
    Remove-Item $results -Recurse -Force -ErrorAction Ignore
    dotnet @test --logger 'trx;LogFileName=all.trx' @More
    [int] $status = $LASTEXITCODE
    if ((Test-Program nvidia-smi) -and (nvidia-smi -L) -and $LASTEXITCODE -eq 0) {
        $env:CARDIAC_TEST_GPU = '1'
        dotnet @test --no-build --logger 'trx;LogFileName=gpu.trx' --filter RealGpu
        $status = $status -bor $LASTEXITCODE
        $env:CARDIAC_TEST_GPU = $null
    }
    [int] $passed, [int] $failed, [int] $skipped = foreach ($outcome in 'Passed', 'Failed', 'NotExecuted') {
        @(Get-ChildItem "$results/*.trx" -ErrorAction Ignore | Select-String "<UnitTestResult .* outcome=`"$outcome`"").Count
    }
    if ($status -ne 0 -and $failed -eq 0) { $failed = 1 }
    "$passed passed, $failed failed$($skipped ? ", $skipped skipped" : '')"
    exit $status
}

function Invoke-CSharpier([string] $Command) {
    Invoke-Step (-split 'dotnet tool restore')
    Invoke-Step (-split "dotnet csharpier $Command $Formatted")
}

function Invoke-ClangFormat([string[]] $Settings) {
    [string[]] $sources = (Get-ChildItem native, kernels, tests -Recurse -Include *.cpp, *.h, *.cu, *.cuh).FullName
    Invoke-Step (@($IsWindows ? 'clang-format' : 'clang-format-22') + $Settings + $sources)
}

# Writes the bindings under a folder that is laid out like managed/, and returns their paths in it.
function Write-Bindings([string] $Folder) {
    Invoke-Step (-split 'dotnet build native/bindings -c Release -v quiet') | Out-Host
    [string] $generate = @(Get-Item "artifacts/bin/GenerateBindings/release_*/GenerateBindings$($IsWindows ? '.exe' : '')")[0].FullName
    foreach ($binding in 'cpu CardiacCuda/Native/Core CardiacCuda.Native', 'kernels CardiacCuda.Cuda/Arguments CardiacCuda.Cuda', 'dicom CardiacCuda.IO/Dicom/Bridge CardiacCuda.IO.Dicom') {
        $header, $file, $namespace = -split $binding
        New-Item (Split-Path "$Folder/$file") -ItemType Directory -Force | Out-Null
        Invoke-Step $generate, "native/include/cardiac_$header.h", "$Folder/$file.g.cs", $namespace | Out-Host
        "$file.g.cs"
    }
}

function Invoke-Lint {
    if ($IsWindows) { Stop-Build 'The linters are those of Debian; run this there, or under WSL.' }
    Install-Missing format, lint
    Build-Native
    Invoke-Step (@('shellcheck', 'build.sh', '.ci/run') + (Get-Item tests/peers/*.sh).FullName)
    Invoke-Step (-split '/usr/bin/flake8 --max-line-length 130 tests')
    Invoke-Step 'sh', '-c', 'cd managed/CardiacCuda.Reports && npm ci --silent && npm run --silent lint'
    Invoke-ClangFormat '--dry-run', '-Werror'
    Build-Native tidy
    Invoke-Step (-split 'dotnet build CardiacCuda.sln -c Release -v quiet')
    foreach ($file in Write-Bindings artifacts/bindings) {
        if ((Get-FileHash "managed/$file").Hash -ne (Get-FileHash "artifacts/bindings/$file").Hash) {
            Stop-Build 'The bindings and the C headers differ; run ./build.ps1 bindings'
        }
    }
    Invoke-CSharpier check
}

Push-Location $PSScriptRoot
try {
    switch ($args.Count ? $args[0] : 'build') {
        build { Build-Program }
        demo {
            Build-Program
            Invoke-Step (-split 'artifacts/cli/cardiac demo -o artifacts/demo')
        }
        test { Invoke-Tests @($args | Select-Object -Skip 1) }
        fuzz {
            if (-not $IsLinux) { Stop-Build 'AFL++ needs Linux.' }
            Invoke-Step (@('./build.sh') + $args)
        }
        pack { Build-Packages }
        lint { Invoke-Lint }
        format {
            Install-Missing format
            Invoke-ClangFormat '-i'
            Invoke-Step (-split 'dotnet format style CardiacCuda.sln')
            Invoke-CSharpier format
        }
        bindings { Write-Bindings managed | Out-Null }
        { $_ -in '-h', '--help', 'help' } { $Usage }
        default { Stop-Build $Usage 2 }
    }
}
finally {
    Pop-Location
}
