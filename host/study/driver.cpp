#include "host/study/driver.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdint>
#include <optional>
#include <vector>

namespace epigrid::host {
namespace {

std::string start_message(const ChosenBackend& chosen, const Communicator* ranks) {
  return fmt::format(
      "{}Running on {}{}", chosen.reason.empty() ? "" : chosen.reason + "\n",
      chosen.backend ? chosen.describe() : "the CPU",
      ranks != nullptr ? fmt::format(", as the first of {} ranks", ranks->size()) : "");
}

/// Ranks with different scenarios or flags would pool results that do not belong together.
void require_same_work(const Manifest& manifest, std::uint32_t replicates, Communicator& ranks) {
  const std::string own = fmt::format("{} {}/{} {}", manifest.identity(), manifest.shard.index,
                                      manifest.shard.count, replicates);
  const std::string leaders = ranks.from_leader(own);
  collective(&ranks, [&] {
    if (own == leaders) return;
    throw InputError(fmt::format(
        "rank {} has another scenario, input file or flag than rank 0, so they cannot share the "
        "work. If each has work and a folder of its own, add --no-mpi",
        ranks.rank()));
  });
}

/// Says what is known before the work starts. Any warning about the folder's lock joins `machine`,
/// and so does that of a later fallback on the CPU.
void announce(StudyContext& context, const StudyInput& input, const Listener& listener,
              Diagnostics& machine) {
  if (context.folder != nullptr) append(machine, context.folder->lock().diagnostics());
  // The leader speaks of the scenario, but each rank has a GPU of its own.
  const std::string speaker =
      context.is_leader() ? "" : fmt::format("rank {}: ", context.ranks->rank());
  const auto warn = [&listener, speaker](const Diagnostic& diagnostic) {
    listener.give(std::array{diagnostic.prefixed(speaker)});
  };
  std::ranges::for_each(machine, warn);
  context.warn = [warn, &machine](const Diagnostic& diagnostic) {
    warn(machine.emplace_back(diagnostic));
  };
  context.engine.on_fallback(context.warn);
  if (!context.is_leader()) return;
  listener.give(input.diagnostics);
  if (!listener.start) return;
  std::string notes;
  for (const std::string& text : texts_of(input.diagnostics, Severity::kNote))
    notes += "note: " + text + "\n";
  listener.start((listener.diagnose ? "" : notes) +
                 start_message(context.engine.chosen(), context.ranks));
}

}  // namespace

void Listener::give(std::span<const Diagnostic> diagnostics) const {
  if (diagnose) {
    std::ranges::for_each(diagnostics, diagnose);
  } else if (warn) {
    std::ranges::for_each(texts_of(diagnostics), warn);
  }
}

Study::Outcome run_study(const StudyFactory& make, const DriverOptions& options) {
  const auto start = std::chrono::steady_clock::now();
  Communicator* const ranks = options.ranks;
  std::optional<Engine> engine(options.choice);
  std::unique_ptr<Study> study;
  collective(ranks, [&] { study = make(*engine); });
  const StudyInput& input = study->input;
  if (ranks != nullptr) require_same_work(input.manifest, input.scenario->run->replicates, *ranks);

  StudyContext context{*engine, options.control, ranks, start, options.folder.out};
  if (!context.out.empty())
    context.checkpoint = std::make_shared<Checkpoint>(context.out, input.manifest);
  Diagnostics machine = engine->chosen().diagnostics;
  std::unique_ptr<OutputFolder> folder;
  collective(ranks, [&] {
    if (context.is_leader() && context.checkpoint)
      folder = open_folder(options.folder, *context.checkpoint, input);
    context.folder = folder.get();
    announce(context, input, options.listener, machine);
  });

  Study::Outcome outcome = study->run(context);
  if (!context.is_leader()) return outcome;
  engine.reset();  // The engine's lattices make room for the report.
  StudyResult* const result = outcome.result.get();
  if (result != nullptr) {
    result->machine_diagnostics = machine;
    if (options.listener.conclude) {
      options.listener.conclude(options.prints_json ? format_json(result->to_json())
                                                    : result->console_summary());
    }
    options.listener.give(result->result_diagnostics);
  }
  study->save();
  if (folder) publish(*folder, input, result, options.folder.with_report);
  if (result != nullptr && result->error) throw InputError(*result->error);
  return outcome;
}

void save_result(const StudyResult& result, const FolderOptions& options) {
  Checkpoint checkpoint(options.out, result.input.manifest);
  const std::unique_ptr<OutputFolder> folder = open_folder(options, checkpoint, result.input);
  result.store(checkpoint);
  publish(*folder, result.input, &result, options.with_report);
}

void rebuild_report(const Registry& registry, const std::string& folder, const LockWait& wait) {
  // The checks come first, since opening a folder for output would create it.
  if (is_unfinished(folder)) refuse_as_unfinished(folder);
  if (registry.kind_in(folder).loads_from_checkpoint()) finished_manifest(folder);
  OutputFolder output(folder, wait);
  std::ranges::for_each(texts_of(output.lock().diagnostics()), wait.tell);
  output.require_replaceable(std::vector<std::string>{"report.html", "figures/"});
  stage_report(output, registry.kind_in(folder).load(folder)->report(Extent::kWhole));
  output.publish(OutputFolder::Earlier::kKeep);
}

}  // namespace epigrid::host
