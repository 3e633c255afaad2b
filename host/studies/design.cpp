#include "host/studies/design.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <numeric>
#include <utility>

#include "host/base/memory.hpp"
#include "host/scenario/round_ranges.hpp"
#include "kernels/parallel.hpp"

namespace epigrid::host {
namespace {

double plan_bytes(const kernels::Plan& plan) {
  return static_cast<double>(
      sizeof plan + (plan.map.words.size() + plan.group_map.words.size()) * sizeof(kernels::u32) +
      (plan.jumps.squares.size() + plan.contact_weights.size()) * sizeof(double));
}

double bytes_in_round(const Point& point, bool shares_plan) {
  constexpr std::size_t kBesideItsLists = 1000;
  return (shares_plan ? 0 : plan_bytes(*point.plan)) +
         static_cast<double>(kBesideItsLists * point.policy_names.size() +
                             point.parameters.rates.values.size() * sizeof(double)) +
         static_cast<double>(point.job_count()) * point.job_bytes() +
         (point.sheet ? point.sheet->bytes() : 0);
}

/// Points that were read apart may have equal plans.
void share_equal_plans(std::vector<Point>& points) {
  std::shared_ptr<const kernels::Plan> replaced;
  for (std::size_t i = 1; i < points.size(); ++i) {
    std::shared_ptr<const kernels::Plan>& plan = points[i].plan;
    const std::shared_ptr<const kernels::Plan>& before = points[i - 1].plan;
    const bool equal = plan == before || plan == replaced || *plan == *before;
    replaced = equal ? std::exchange(plan, before) : nullptr;
  }
}

}  // namespace

Design::Design(ScenarioSource source, SweepGrid grid, Shard shard, Engine& engine, bool in_memory)
    : source_(std::move(source)),
      manifest_{{}, round_ranges(std::move(grid), source_, warnings_), shard},
      reaches_(reaches_of(manifest_.grid)),
      shares_plan_(std::ranges::count(reaches_, AxisReach::kAnything) == 0),
      first_(std::make_shared<Scenario>(scenario_at(0))),
      setting_{engine, manifest_.grid.is_sweep() ? Detail::kOutcomes : Detail::kSnapshots,
               available_memory(), manifest_.grid.points(),
               in_memory && !manifest_.grid.is_sweep()},
      input_files_(first_->input_files),
      readers_(1) {
  // A kernel is part of the plan.
  if (first_->lattice && first_->lattice->kernel_reads_parameters) {
    std::ranges::replace(reaches_, AxisReach::kParameter, AxisReach::kAnything);
    shares_plan_ = std::ranges::count(reaches_, AxisReach::kAnything) == 0;
  }
  source_.files.insert(source_.files.end(), input_files_.begin(), input_files_.end());
  manifest_.settings = first_->settings;
  manifest_.settings["the stream version"] = std::to_string(kernels::kStreamVersion);
  for (const Axis& axis : manifest_.grid.axes) {
    manifest_.settings[fmt::format("--vary number {}", &axis - manifest_.grid.axes.data() + 1)] =
        fmt::format("{}={}", axis.key, fmt::join(axis.values, ","));
  }

  check(0, 1, true);
  if (manifest_.grid.is_sweep()) {
    check_other_points();
  } else {
    recorder_ = std::make_unique<FilmRecorder>(*first_, *checked_.front().plan);
  }
  std::ranges::copy(cautions_.warnings(manifest_.grid), std::back_inserter(warnings_));
}

void Design::check_other_points() {
  constexpr double kSmallScenario = 4 << 20;
  constexpr std::uint64_t kCheckedAtOnce = 2048;
  // Each thread that reads has a scenario of its own, so large ones are read by one.
  double bytes = bytes_in_round(checked_.front(), false) + static_cast<double>(source_.text.size());
  for (const InputFile& file : input_files_) bytes += static_cast<double>(file.bytes->size());
  if (bytes < kSmallScenario) readers_.resize(setting_.engine.threads());
  checked_.clear();
  // With one plan, all points are as large as the first, so the first round can be kept.
  std::uint64_t first = shares_plan_ ? std::min(round_size(), setting_.points) : 1;
  if (shares_plan_) check(0, first, true);
  for (; first < setting_.points; first += kCheckedAtOnce)
    check(first, std::min(first + kCheckedAtOnce, setting_.points), false);
  if (first_->run->maps) warnings_.emplace_back("a sweep makes no maps");
  if (!first_->run->snapshots.empty()) warnings_.emplace_back("a sweep takes no snapshots");
}

Scenario Design::scenario_at(std::uint64_t point) const {
  return source_.parse(overrides_at(manifest_.grid, point));
}

std::uint64_t Design::round_size() const {
  // A GPU needs thousands of jobs to be full, and a CPU only enough that its threads end together.
  const double budget = setting_.engine.chosen().devices.empty() ? 6 << 20 : 128 << 20;
  return static_cast<std::uint64_t>(std::max(budget / most_bytes_, 1.0));
}

void Design::read(std::uint64_t first, std::uint64_t end, const Use& use) {
  constexpr std::size_t kInTurn = 32;
  const SweepGrid& grid = manifest_.grid;
  std::vector<std::uint32_t> order(end - first);
  std::iota(order.begin(), order.end(), first);
  if (!shares_plan_) {
    std::ranges::stable_sort(order, {}, [&](std::uint32_t point) {
      return grid.combination(point,
                              [&](std::size_t a) { return reaches_[a] == AxisReach::kAnything; });
    });
  }
  const auto read_one = [&](std::size_t place, std::unique_ptr<Reader>& reader) {
    if (!grid.is_sweep())
      return use(0, make_point(*first_, plan_for(*first_, setting_.detail), setting_), *first_);
    if (!reader) reader.reset(new Reader{{source_, grid, reaches_}});
    const Scenario& scenario = reader->text.scenario();
    if (reader->text.read(order[place])) reader->plan = plan_for(scenario, setting_.detail);
    if (scenario.measures != first_->measures) {
      throw InputError(
          "all points of a sweep share its columns and its objective, so it cannot vary the "
          "objective, or which flows, actions and outcomes are counted; run these apart");
    }
    Point point = make_point(scenario, reader->plan, setting_);
    point.index = order[place];
    use(place, std::move(point), scenario);
  };
  // The error is that of the first bad point, whichever thread comes to one first.
  std::atomic<std::uint64_t> first_bad{end};
  std::string problem;
  std::mutex mutex;
  const auto take_turn = [&](std::uint64_t turn, int thread) {
    for (std::size_t i = turn * kInTurn; i < std::min((turn + 1) * kInTurn, order.size()); ++i) {
      try {
        if (order[i] < first_bad) read_one(i, readers_[thread]);
      } catch (const InputError& error) {
        readers_[thread].reset();
        const std::lock_guard lock(mutex);
        if (order[i] > first_bad) continue;
        first_bad = order[i];
        problem = error.what();
      }
    }
  };
  kernels::parallel_for(kernels::divide_up(order.size(), kInTurn),
                        static_cast<int>(readers_.size()), take_turn);
  if (first_bad == end) return;
  if (!grid.is_sweep()) throw InputError(problem);
  throw InputError(fmt::format("{}\n    at the sweep's point {}; nothing was run", problem,
                               fmt::join(grid.values_at(first_bad), ", ")));
}

void Design::check(std::uint64_t first, std::uint64_t end, bool keep) {
  constexpr std::size_t kMostWarnings = 20;
  std::mutex mutex;
  std::map<std::uint32_t, std::vector<std::string>> warnings;
  // By path, with the first point that names each, and its place among that one's files.
  using Mention = std::pair<std::uint32_t, std::size_t>;
  std::map<std::string, std::pair<Mention, InputFile>> files;
  if (keep) checked_.resize(end - first);
  // A sweep with one plan reads its first point alone, and then again with the others.
  const bool is_repeated =
      end == 1 && most_bytes_ == 0 && shares_plan_ && manifest_.grid.is_sweep();
  read(first, end, [&](std::size_t place, Point point, const Scenario& scenario) {
    const std::vector<Caution> cautions =
        is_repeated ? std::vector<Caution>() : forewarnings(scenario, point, setting_.points);
    const std::lock_guard lock(mutex);
    cautions_.add(point.index, cautions);
    if (!scenario.warnings.empty()) warnings[point.index] = scenario.warnings;
    most_bytes_ = std::max(most_bytes_, bytes_in_round(point, shares_plan_));
    for (const InputFile& file : scenario.input_files) {
      if (file.key.empty() || std::ranges::count(input_files_, file.path, &InputFile::path) != 0)
        continue;
      const Mention here(point.index, &file - scenario.input_files.data());
      Mention& earliest = files.try_emplace(file.path, here, InputFile()).first->second.first;
      if (here <= earliest) files[file.path] = {here, file};
    }
    if (keep) checked_[place] = std::move(point);
  });
  for (const auto& [point, own] : warnings) {
    for (const std::string& warning : own) {
      if (warnings_.size() < kMostWarnings && std::ranges::count(warnings_, warning) == 0)
        warnings_.push_back(warning);
    }
  }
  std::map<Mention, InputFile> in_order;
  for (auto& [path, mentioned] : files) in_order.insert(std::move(mentioned));
  for (auto& [mention, file] : in_order) add_varied_file(std::move(file));
}

void Design::add_varied_file(InputFile file) {
  source_.files.push_back(file);
  const std::size_t number = input_files_.size() + 1;
  file.kept_name = fmt::format("inputs/varied-{}-{}", number,
                               std::filesystem::path(file.kept_name).filename().string());
  manifest_.settings[fmt::format("varied file {}", number)] = file.setting();
  input_files_.push_back(std::move(file));
}

std::vector<Point> Design::points(std::uint64_t first, std::uint64_t end) {
  std::vector<Point> points = std::exchange(checked_, {});
  if (first != 0 || end != points.size()) {
    points.assign(end - first, {});
    read(first, end, [&](std::size_t place, Point point, const Scenario& /*scenario*/) {
      points[place] = std::move(point);
    });
  }
  share_equal_plans(points);
  return points;
}

}  // namespace epigrid::host
