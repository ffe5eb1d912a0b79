#!/usr/bin/env bash
# Builds CardiacCuda into artifacts/cli/cardiac, after installing the Debian packages that are missing.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")"
export DOTNET_NOLOGO=1 DOTNET_CLI_TELEMETRY_OPTOUT=1 MSBUILDDISABLENODEREUSE=1

usage() {
    cat <<'TEXT'
Usage: ./build.sh [demo|test|fuzz|pack|lint|format|bindings]
  (nothing)  build the program at artifacts/cli/cardiac
  demo       build, then show the whole product on a simulated heart, in artifacts/demo
  test       build, then run all tests; further words go to 'dotnet test'
  fuzz       fuzz each parser for five minutes; further words are the seconds, then the parsers
  pack       build the NuGet libraries and the dotnet tool, for three platforms, in artifacts/packages
  lint       check formatting, static analysis and the generated bindings
  format     reformat the sources
  bindings   regenerate the C# bindings from native/include
TEXT
}

# Installs what debian-packages.txt lists for these jobs.
need() {
    local missing=() install job sign package
    while read -r job sign package; do
        [[ " $* " != *" $job "* ]] || command -v "$sign" >/dev/null || [[ -e $sign ]] || missing+=("$package")
    done <debian-packages.txt
    ((${#missing[@]})) || return 0
    install="apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends ${missing[*]}"
    if command -v apt-get >/dev/null && ((EUID == 0)); then
        echo "Installing ${missing[*]}" >&2
        sh -c "$install" >/dev/null
    elif command -v apt-get >/dev/null && sudo -n true 2>/dev/null; then
        echo "Installing ${missing[*]}" >&2
        sudo sh -c "$install" >/dev/null
    else
        echo "Some packages are missing. Run this, then try again:" >&2
        echo "  sudo sh -c 'apt-get update && apt-get install -y ${missing[*]}'" >&2
        exit 1
    fi
}

build_native() {
    if ! dotnet --version >/dev/null 2>&1; then
        echo "The .NET 10 SDK is needed: https://dotnet.microsoft.com/download" >&2
        exit 1
    fi
    # nvcc's PTX needs a driver as new as its toolkit. CARDIAC_NVCC=OFF takes clang, whose PTX runs on any.
    local nvcc
    nvcc=${CARDIAC_NVCC:-$(command -v nvcc || echo OFF)}
    need build "$([[ $nvcc != OFF ]] || echo clang)"
    cmake -S . -B artifacts/native -G Ninja -DCARDIAC_NVCC="$nvcc" --log-level=WARNING >/dev/null
    cmake --build artifacts/native -- --quiet
}

build() {
    build_native
    dotnet publish managed/CardiacCuda.Cli -c Release -o artifacts/cli --use-current-runtime -p:IsNativeProgram=true -v quiet
    echo "Built artifacts/cli/cardiac" >&2
}

# Takes a platform, its toolchain file and a target.
cross() {
    need "$1"
    cmake -S . -B "artifacts/native-$1" -G Ninja --toolchain "cmake/$2.cmake" --no-warn-unused-cli --log-level=WARNING >/dev/null
    cmake --build "artifacts/native-$1" --target "$3" -- --quiet
}

pack() {
    if [[ $(uname -m) != x86_64 ]]; then
        echo "The packages are built on Linux x64, which cross-compiles for the other platforms." >&2
        exit 1
    fi
    build_native
    cross arm64 aarch64-linux all
    cross win64 x86_64-windows all
    rm -rf artifacts/packages
    local project
    for project in CardiacCuda CardiacCuda.IO CardiacCuda.Cuda CardiacCuda.Cli; do
        dotnet pack "managed/$project" -c Release -o artifacts/packages -v quiet
    done
    echo "Built the packages in artifacts/packages" >&2
}

run_tests() {
    need test
    build
    cmake --build artifacts/native --target test_support -- --quiet
    if [[ $(uname -m) == x86_64 ]]; then
        cross arm64 aarch64-linux core_runner
        if [[ ${CARDIAC_TEST_FULL:-} == 1 ]]; then
            need full
            pack
            cross win64 x86_64-windows core_runner
        fi
    fi
    local status=0 results=artifacts/test-results
    local test=(dotnet test tests/CardiacCuda.Tests -c Release --results-directory "$results")
    rm -rf "$results"
    "${test[@]}" --logger 'trx;LogFileName=all.trx' "$@" || status=$?
    # A process has one driver, so real hardware gets a run of its own, without the stand-in.
    if nvidia-smi -L >/dev/null 2>&1; then
        CARDIAC_TEST_GPU=1 "${test[@]}" --no-build --logger 'trx;LogFileName=gpu.trx' --filter RealGpu || status=$?
    fi
    count() { cat "$results"/*.trx 2>/dev/null | grep -c "<UnitTestResult .* outcome=\"$1\"" || true; }
    local passed failed skipped
    passed=$(count Passed) failed=$(count Failed) skipped=$(count NotExecuted)
    # A build error or a crash of the test host is a failure too.
    ((status == 0 || ${failed:-0} > 0)) || failed=1
    echo "${passed:-0} passed, ${failed:-0} failed$( ((${skipped:-0} == 0)) || echo ", $skipped skipped")"
    return "$status"
}

# Takes the seconds for each parser, then the parsers. What AFL++ finds and learns stays in artifacts/fuzz/PARSER.
fuzz() {
    need fuzz
    [[ -e artifacts/native/libcardiac_dicom.so ]] || build_native
    local seconds=${1:-300} folder=$PWD/artifacts/fuzz parsers=("${@:2}") parser found status=0
    local program=(dotnet "$folder/program/CardiacCuda.Fuzz.dll")
    rm -rf "$folder/plain" "$folder/program"
    dotnet publish tests/CardiacCuda.Fuzz -c Release -o "$folder/plain" -v quiet -p:RunAnalyzers=false
    cp -r "$folder/plain" "$folder/program"
    "${program[@]}" instrument "$folder/program/CardiacCuda.IO.dll"
    /usr/bin/python3 tests/CardiacCuda.Fuzz/seeds.py "$folder"
    ((${#parsers[@]})) || mapfile -t parsers < <(ls "$folder/seeds")
    for parser in "${parsers[@]}"; do
        # An input that makes a parser take 1 GiB of managed memory counts as a fault.
        AFL_SKIP_BIN_CHECK=1 AFL_NO_UI=1 AFL_NO_AFFINITY=1 AFL_SKIP_CPUFREQ=1 AFL_AUTORESUME=1 \
            AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES=1 AFL_FORKSRV_INIT_TMOUT=120000 DOTNET_GCHeapHardLimit=40000000 \
            afl-fuzz -i "$folder/seeds/$parser" -o "$folder/$parser" -V "$seconds" -t 20000 -G 65536 \
            -- "${program[@]}" run "$parser" "$folder/work" >"$folder/$parser.log"
        mapfile -t found < <(find "$folder/$parser/default/"{crashes,hangs} -name 'id*')
        echo "$parser: $(awk '/^execs_done/ { print $3 }' "$folder/$parser/default/fuzzer_stats") inputs, ${#found[@]} faults"
        ((${#found[@]} == 0)) || {
            echo "  To see one: dotnet $folder/plain/CardiacCuda.Fuzz.dll replay $parser $folder/work <'${found[0]}'"
            status=1
        }
    done
    return "$status"
}

native_sources() {
    find native kernels tests -name '*.cpp' -o -name '*.h' -o -name '*.cu' -o -name '*.cuh'
}

# Takes 'check' or 'format'. The version is the one in .config/dotnet-tools.json.
csharpier() {
    dotnet tool restore >/dev/null
    dotnet csharpier "$1" managed tests native samples
}

# Writes the bindings under a folder that is laid out like managed/.
bindings() {
    dotnet build native/bindings -c Release -v quiet
    local generate=(artifacts/bin/GenerateBindings/release_*/GenerateBindings)
    mkdir -p "$1"/{CardiacCuda/Native,CardiacCuda.Cuda,CardiacCuda.IO/Dicom}
    "${generate[0]}" native/include/cardiac_cpu.h "$1/CardiacCuda/Native/Core.g.cs" CardiacCuda.Native
    "${generate[0]}" native/include/cardiac_kernels.h "$1/CardiacCuda.Cuda/Arguments.g.cs" CardiacCuda.Cuda
    "${generate[0]}" native/include/cardiac_dicom.h "$1/CardiacCuda.IO/Dicom/Bridge.g.cs" CardiacCuda.IO.Dicom
}

lint() {
    need format lint
    build_native
    shellcheck build.sh .ci/run tests/peers/*.sh
    /usr/bin/flake8 --max-line-length 130 tests
    (cd managed/CardiacCuda.Reports && npm ci --silent && npm run --silent lint)
    native_sources | xargs clang-format-22 --dry-run -Werror
    cmake --build artifacts/native --target tidy -- --quiet
    # The analyzers, the style rules and the nullable check run in every build, with warnings as errors.
    dotnet build CardiacCuda.sln -c Release -v quiet
    bindings artifacts/bindings
    if ! find artifacts/bindings -type f -printf '%P\n' | xargs -I{} diff managed/{} artifacts/bindings/{}; then
        echo "The bindings and the C headers differ; run ./build.sh bindings" >&2
        exit 1
    fi
    csharpier check
}

case "${1:-build}" in
build) build ;;
demo)
    build
    artifacts/cli/cardiac demo -o artifacts/demo
    ;;
test) run_tests "${@:2}" ;;
fuzz) fuzz "${@:2}" ;;
pack) pack ;;
lint) lint ;;
format)
    need format
    native_sources | xargs clang-format-22 -i
    dotnet format style CardiacCuda.sln
    csharpier format
    ;;
bindings) bindings managed ;;
-h | --help | help) usage ;;
*)
    usage >&2
    exit 2
    ;;
esac
