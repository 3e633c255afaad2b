// The tables of results, as docs/outputs.md describes them. CSV files and NumPy arrays are views of
// these.
#pragma once

#include "host/results/study_results.hpp"

namespace epigrid::host {

struct ResultTable {
  const char* name;  ///< Of its file too, before ".csv".
  void (*write)(RowSink&, const StudyResults&);
  bool needs_groups = false;

  bool is_of(const StudyResults& study) const {
    return !needs_groups || study.scenario->model->has_groups();
  }
};

std::vector<ResultTable> result_tables(bool of_sweep);

}  // namespace epigrid::host
