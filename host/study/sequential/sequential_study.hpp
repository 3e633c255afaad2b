// A study that chooses each batch of jobs from the results so far, as a fit or a search does.
//
// Every rank runs the whole loop, and only the batches are shared. The loop is fixed by the seed,
// so it resumes by starting again and reading its earlier batches from the Journal.
#pragma once

#include <memory>
#include <optional>

#include "host/study/sequential/batch_runner.hpp"
#include "host/study/sequential/sequential_result.hpp"
#include "host/study/study.hpp"

namespace epigrid::host {

class SequentialStudy : public Study {
 public:
  using Study::Study;

  Outcome run(const StudyContext& context) final;
  void save() final { batches_->save(); }

 protected:
  /// Gives a warning that depends on the machine at once, from within `iterate`. Only the leader of
  /// several ranks speaks.
  void warn_now(const Diagnostic& diagnostic) const {
    if (warn_) warn_(diagnostic);
  }

 private:
  /// Runs the study's loop, which must get all its simulated numbers through `batches`.
  virtual std::unique_ptr<SequentialResult> iterate(BatchRunner& batches) = 0;

  std::optional<BatchRunner> batches_;
  std::function<void(const Diagnostic&)> warn_;
};

}  // namespace epigrid::host
