// The fixture of the tests that ask the same of every back end.
#pragma once

#include <gtest/gtest.h>

#include "tests/support/every_backend.hpp"
#include "tests/support/small_plans.hpp"

namespace epigrid::testing {

/// A rate at which a move is certain.
inline constexpr double kSure = 1e9;

class Behaviour : public ::testing::TestWithParam<NamedBackend> {
 protected:
  void SetUp() override {
    backend_ = GetParam().make();
    if (!backend_) GTEST_SKIP() << "this machine has no usable " << GetParam().name;
  }

  std::vector<kernels::FullRecord> run_all(const kernels::Setup& plan,
                                           kernels::u32 replicates = 1) const {
    return run_records(*backend_, plan, replicates);
  }
  kernels::FullRecord run(const kernels::Setup& plan) const { return run_all(plan)[0]; }
  std::vector<std::string> last_picture(const kernels::Setup& plan) const {
    return picture(plan.geometry, run(plan).snapshots.back());
  }

  kernels::Backend& backend() const { return *backend_; }

 private:
  std::unique_ptr<kernels::Backend> backend_;
};

}  // namespace epigrid::testing
