// Times the whole epigrid process against the plain baseline.
//
// Each repetition runs the baseline before and after epigrid, so that a machine whose speed drifts
// affects both sides of the ratio alike.
#include <benchmark/benchmark.h>
#include <fmt/core.h>

#include <chrono>
#include <cstdio>
#include <fstream>
#include <nlohmann/json.hpp>
#include <stdexcept>

namespace {

std::string output_of(const std::string& command) {
  std::FILE* pipe = popen(command.c_str(), "r");
  if (pipe == nullptr) throw std::runtime_error("cannot start: " + command);
  std::string text;
  for (int c = std::fgetc(pipe); c != EOF; c = std::fgetc(pipe)) text += static_cast<char>(c);
  if (pclose(pipe) != 0) throw std::runtime_error(fmt::format("failed: {}\n{}", command, text));
  return text;
}

double baseline_rate() { return std::stod(output_of("'" BASELINE_PROGRAM "' 4096 40")); }

void whole_run(benchmark::State& state, const char* scenario, const char* flags) {
  const std::string command =
      fmt::format("'{}' run '{}/{}' --out '{}' --force --quiet --backend cpu {} 2>&1",
                  EPIGRID_PROGRAM, SOURCE_FOLDER, scenario, RESULTS_FOLDER, flags);
  for ([[maybe_unused]] auto iteration : state) {
    const double before = baseline_rate();
    const auto start = std::chrono::steady_clock::now();
    output_of(command);
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    const double baseline = (before + baseline_rate()) / 2;

    const nlohmann::json summary =
        nlohmann::json::parse(std::ifstream(RESULTS_FOLDER "/summary.json"));
    const double rate = summary["cell_updates"].get<double>() / elapsed.count();
    state.SetIterationTime(elapsed.count());
    state.SetLabel(summary["hardware"].get<std::string>());
    state.counters["updates/s"] = rate;
    state.counters["baseline/s"] = baseline;
    state.counters["ratio"] = rate / baseline;
  }
}

void add(const char* name, const char* scenario, const char* flags) {
  benchmark::RegisterBenchmark(name, whole_run, scenario, flags)
      ->UseManualTime()
      ->Iterations(1)
      ->Repetitions(5)
      ->DisplayAggregatesOnly()
      ->Unit(benchmark::kSecond);
}

}  // namespace

int main(int argc, char** argv) {
  add("large", "benchmarks/large.toml", "--threads 1");
  add("large_two_threads", "benchmarks/large.toml", "--threads 2");
  add("paper", "examples/paper.toml", "--threads 1 --replicates 100");
  add("radius_2", "benchmarks/large.toml",
      "--threads 1 --set lattice.radius=2 --set run.duration=20");
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
}
