#include "host/study/sequential/sequential_study.hpp"

#include <chrono>

#include "host/io/text/text_table.hpp"

namespace epigrid::host {

Study::Outcome SequentialStudy::run(const StudyContext& context) {
  batches_.emplace(context.control, context.ranks,
                   context.is_leader() ? context.checkpoint.get() : nullptr);
  if (context.is_leader()) warn_ = context.warn;
  std::unique_ptr<StudyResult> result;
  try {
    result = iterate(*batches_);
  } catch (const InputError&) {
    save();
    if (context.is_leader()) throw;
    throw OtherRankFailed();  // All ranks come to the same error, and the leader reports it.
  } catch (...) {
    save();
    throw;
  }
  Work work = batches_->work();
  // The time before and between the batches counts too.
  const double seconds =
      std::chrono::duration<double>(std::chrono::steady_clock::now() - context.start).count();
  work.total_seconds += seconds - work.seconds;
  work.seconds = seconds;
  if (!context.is_leader()) return {nullptr, work};
  const auto& backend = context.engine.chosen().backend;
  work.backend = backend ? backend->name() : "cpu";
  work.hardware = backend ? backend->hardware() : pluralize(context.engine.threads(), "thread");
  result->work = work;
  return {std::move(result), work};
}

}  // namespace epigrid::host
