// Times the whole epigrid process, and other tools, against the plain baseline.
//
// Each repetition runs the baseline before and after the work, so that a machine whose speed drifts
// affects both sides of the ratio alike.
#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include <chrono>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <functional>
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

double rate_from(const std::string& command) { return std::stod(output_of(command)); }

/// `rate` does the work, and returns cell updates a second.
void against_baseline(benchmark::State& state, const std::function<double()>& rate) {
  const std::string baseline_command = "'" BASELINE_PROGRAM "' 4096 20";
  for ([[maybe_unused]] auto iteration : state) {
    const double before = rate_from(baseline_command);
    const double own = rate();
    const double baseline = (before + rate_from(baseline_command)) / 2;
    state.counters["updates/s"] = own;
    state.counters["ratio"] = own / baseline;
  }
}

double whole_run(const std::string& arguments, const char* program = EPIGRID_PROGRAM) {
  std::filesystem::remove_all(RESULTS_FOLDER);
  const auto start = std::chrono::steady_clock::now();
  output_of(fmt::format("cd '{}' && '{}' run {} --out '{}' --quiet --backend cpu 2>&1",
                        SOURCE_FOLDER, program, arguments, RESULTS_FOLDER));
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  return nlohmann::json::parse(std::ifstream(RESULTS_FOLDER "/summary.json"))["cell_updates"]
             .get<double>() /
         elapsed.count();
}

/// A cell update takes at least 8 random bits. With its neighbour count kept, it reads and writes
/// 6 bits of the lattice's memory.
void against_limits(benchmark::State& state) {
  for ([[maybe_unused]] auto iteration : state) {
    const double philox = rate_from("'" LIMITS_PROGRAM "' philox");
    const double updates = whole_run("benchmarks/large.toml --threads 1");
    const double memory = rate_from("'" LIMITS_PROGRAM "' memory");
    state.counters["philox bit/s"] = philox;
    state.counters["philox %"] = 100 * updates * 8 / philox;
    state.counters["memory B/s"] = memory;
    state.counters["memory %"] = 100 * updates * 1.5 / memory;
  }
}

/// How many times as long a run takes with `more` arguments.
void against_plain_run(benchmark::State& state, const std::string& plain, const std::string& more) {
  for ([[maybe_unused]] auto iteration : state) {
    const double before = whole_run(plain);
    const double own = whole_run(fmt::format("{} {}", plain, more));
    state.counters["times as long"] = (before + whole_run(plain)) / 2 / own;
  }
}

/// `./dev bench` builds the program of the first release.
void against_first_release(benchmark::State& state, const std::string& arguments) {
  for ([[maybe_unused]] auto iteration : state) {
    const double released = whole_run(arguments, RELEASED_PROGRAM);
    state.counters["times as fast"] = whole_run(arguments) / released;
  }
}

constexpr const char* kJumps =
    R"x(--set 'lattice.jumps={share=0.05,kernel="1/(1+(d/5)^3)",reach=100}')x";

/// Equal groups, with twice the contacts within each as between two. A matrix needs local
/// transmission, under which this rate keeps the infection going.
std::string groups_with_matrix(int count) {
  std::string names;
  std::string shares;
  std::string rows;
  for (int a = 0; a < count; ++a) {
    names += fmt::format(R"("g{}",)", a);
    shares += fmt::format(R"("1/{}",)", count);
    rows += '[';
    for (int b = 0; b < count; ++b) rows += fmt::format("{},", (a == b ? 2.0 : 1.0) / (count + 1));
    rows += "],";
  }
  return fmt::format(
      "--set lattice.transmission=local --set parameters.beta=1.5 "
      "--set 'groups={{names=[{}],shares=[{}],contacts=[{}]}}'",
      names, shares, rows);
}

void add(const std::string& name, const std::function<void(benchmark::State&)>& body,
         int repetitions = 5) {
  benchmark::RegisterBenchmark(name.c_str(), body)
      ->Iterations(1)
      ->Repetitions(repetitions)
      ->DisplayAggregatesOnly()
      ->Unit(benchmark::kSecond);
}

void add_ratio(const std::string& name, const std::function<double()>& rate) {
  add(name, [rate](benchmark::State& state) { against_baseline(state, rate); });
}

}  // namespace

int main(int argc, char** argv) {
  for (const auto& row : {std::pair("large", "benchmarks/large.toml --threads 1"),
                          {"two_threads", "benchmarks/large.toml --threads 2"},
                          {"paper", "examples/paper.toml --threads 1"},
                          {"hotspot", "benchmarks/hotspot.toml --threads 1"},
                          {"seirs", "benchmarks/seirs.toml --threads 1"},
#ifdef __x86_64__
                          {"avx2", "benchmarks/large.toml --threads 1 --simd avx2"},
#endif
                          {"radius_2", "benchmarks/large.toml --threads 1 --set lattice.radius=2"},
                          {"two_contact_sets", "benchmarks/two-strains.toml --threads 1"},
                          {"front", "benchmarks/front.toml --threads 1"}}) {
    add_ratio(row.first, [row] { return whole_run(row.second); });
  }
  for (
      const auto& row :
      {std::pair("large", "benchmarks/large.toml"),
       {"paper", "examples/paper.toml"},
       {"small", "examples/paper.toml --set lattice.width=28 --set lattice.height=28"},
       {"radius_4", "benchmarks/large.toml --set lattice.radius=4"},
       {"ring",
        R"(benchmarks/large.toml --set 'policy=[{strategy="ring",radius=50,share=0.0005,every=0.4}]')"},
       {"regions", R"(benchmarks/large.toml --set 'policy=[{strategy="proportional",)"
                   R"(regions=[64,64],share=0.0005,every=0.4}]')"}}) {
    add(
        fmt::format("since_release_{}", row.first),
        [row](benchmark::State& state) {
          against_first_release(state, fmt::format("{} --threads 1", row.second));
        },
        3);
  }
  for (const auto& feature :
       {std::pair("flows",
                  "--set transition.1.name=a --set transition.2.name=b --set transition.3.name=c"),
        {"maps", "--set run.maps=true"}}) {
    for (const int threads : {1, 2}) {
      add(fmt::format("cost_of_{}_on_{}", feature.first, threads), [=](benchmark::State& state) {
        against_plain_run(state, fmt::format("benchmarks/large.toml --threads {}", threads),
                          feature.second);
      });
    }
  }
  for (const auto& feature :
       {std::pair<const char*, std::string>("stages", "--set model.stages.I=3"),
        {"3_groups", groups_with_matrix(3)},
        {"16_groups", groups_with_matrix(16)},
        {"jumps", kJumps}}) {
    add(fmt::format("cost_of_{}", feature.first), [=](benchmark::State& state) {
      against_plain_run(state, "benchmarks/large.toml --threads 1", feature.second);
    });
  }
  add("long_range_against_jumps", [](benchmark::State& state) {
    against_plain_run(state, "benchmarks/sparks.toml --threads 1",
                      "--set lattice.jumps.share=0 --set lattice.long_range=0.05");
  });
  for (const char* peer : {"numpy", "numba", "jax", "epiworldpy"}) {
    add_ratio(fmt::format("peer_{}", peer), [peer] {
      return rate_from(fmt::format("python3 '{}/benchmarks/peers.py' {}", SOURCE_FOLDER, peer));
    });
  }
  add("limits", against_limits);
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
}
