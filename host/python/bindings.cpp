// The public C++ interface, as it is. The package beside this file makes it Pythonic.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <system_error>

#include "include/epigrid/commands.hpp"
#include "include/epigrid/epigrid.hpp"

namespace epigrid {
namespace {

namespace nb = nanobind;
using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

template <class T>
nb::object to_array(std::vector<T> values) {
  auto* owned = new std::vector<T>(std::move(values));
  const nb::capsule owner(
      owned, [](void* pointer) noexcept { delete static_cast<std::vector<T>*>(pointer); });
  return nb::cast(nb::ndarray<nb::numpy, T, nb::ndim<1>>(owned->data(), {owned->size()}, owner));
}

template <class Make>
auto without_gil(const Make& make) {
  const nb::gil_scoped_release release;
  return make();
}

std::string text_of(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }

template <class Make>
nb::bytes bytes_from(const Make& make) {
  const std::string bytes = without_gil(make);
  return nb::bytes(bytes.data(), bytes.size());
}

nb::dict to_dict(Table table) {
  nb::dict columns;
  for (Column& column : table.columns)
    columns[column.name.c_str()] =
        column.text.empty() ? to_array(std::move(column.numbers)) : nb::cast(column.text);
  return columns;
}

/// A message may quote bytes that are not UTF-8, and Python would refuse them.
void raise_with(PyObject* type, std::string_view message) {
  PyErr_SetObject(
      type, nb::steal(PyUnicode_DecodeUTF8(message.data(), static_cast<Py_ssize_t>(message.size()),
                                           "replace"))
                .ptr());
}

void translate(const std::exception_ptr& thrown, void* /*payload*/) try {
  std::rethrow_exception(thrown);
} catch (const InputError& error) {
  raise_with(PyExc_ValueError, error.what());
} catch (const OutOfTime& error) {
  raise_with(PyExc_TimeoutError, error.what());
} catch (const std::system_error& error) {
  raise_with(PyExc_OSError, error.what());
}

void bind_scenario(nb::module_& module) {
  nb::class_<Scenario::File>(module, "File")
      .def("__init__", [](Scenario::File* self, const std::string& name, const nb::bytes& bytes) {
        new (self) Scenario::File{name, text_of(bytes)};
      });
  nb::class_<Scenario>(module, "Scenario")
      .def_static("load", &Scenario::load, WithoutGil())
      .def_static("parse", &Scenario::parse, WithoutGil())
      .def_static("example", &Scenario::example)
      .def_static("example_names", &Scenario::example_names)
      .def("changed", &Scenario::with, WithoutGil())
      .def("title", &Scenario::title)
      .def("compartments", &Scenario::compartments)
      .def("policies", &Scenario::policies)
      .def("warnings", &Scenario::warnings)
      .def("toml", &Scenario::toml)
      .def("parameters", &Scenario::parameters_json)
      .def("to_bytes",
           [](const Scenario& self) { return bytes_from([&] { return self.to_bytes(); }); })
      .def_static("from_bytes",
                  [](const nb::bytes& bytes) { return Scenario::from_bytes(text_of(bytes)); })
      .def("data",
           [](const Scenario& self) {
             return to_dict(without_gil([&] { return data_table(self); }));
           })
      .def(
          "data_warnings",
          [](const Scenario& self) {
            Findings findings = check_data(self);
            if (!findings.failure.empty()) findings.warnings.push_back(findings.failure);
            return findings.warnings;
          },
          WithoutGil())
      .def("analyze", &analyze_json, WithoutGil())
      .def("age", &age_json, WithoutGil())
      .def("ode", [](const Scenario& self, const std::string& policy, bool discrete, bool counts,
                     bool pairs, bool triangles) {
        return to_dict(without_gil([&] {
          return ode(self, {policy, discrete, counts, pairs, triangles});
        }));
      });
}

void bind_results(nb::module_& module) {
  nb::class_<TableSchema::Column>(module, "ColumnSchema")
      .def_ro("name", &TableSchema::Column::name)
      .def_ro("type", &TableSchema::Column::type)
      .def_ro("is_index", &TableSchema::Column::is_index);
  nb::class_<TableSchema>(module, "TableSchema")
      .def_ro("columns", &TableSchema::columns)
      .def_ro("row_name", &TableSchema::row_name);
  module.def("table_schema", &table_schema);
  nb::class_<Results>(module, "Results")
      .def_static("read", &Results::read)
      .def("folder", &Results::folder, WithoutGil())
      .def("has_folder", &Results::has_folder)
      .def("table_names", &Results::table_names)
      .def("table",
           [](const Results& self, const std::string& name) {
             return to_dict(without_gil([&] { return self.table(name); }));
           })
      .def("summary", &Results::summary_json)
      .def("snapshot",
           [](const Results& self, const std::string& file) {
             return bytes_from([&] { return self.snapshot(file); });
           })
      .def("best", &Results::best, WithoutGil())
      .def("report", &Results::report_html, WithoutGil())
      .def("text", &Results::text, WithoutGil())
      .def("overview", &Results::overview_html, WithoutGil())
      .def("write_report", &Results::write_report, WithoutGil());
}

/// Runs a study without the GIL, but takes that to show progress and to see Ctrl-C.
template <class Study>
Results watched(RunOptions options, const nb::callable& progress, const Study& study) {
  options.progress = [&](double done) {
    const nb::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    progress(done);
    return true;
  };
  return without_gil([&] { return study(options); });
}

void bind_studies(nb::module_& module) {
  using Texts = std::vector<std::string>;
  nb::class_<TableFile>(module, "TableFile")
      .def("__init__", [](TableFile* self, const std::string& path, const nb::bytes& bytes) {
        new (self) TableFile{path, text_of(bytes)};
      });
  nb::class_<RunOptions>(module, "RunOptions")
      .def("__init__", [](RunOptions* self, const Hardware& hardware, const std::string& out,
                          bool force, bool resume, bool report, double checkpoint_seconds,
                          double max_seconds, const TableFile& draws, bool resample_draws,
                          const std::string& weights, const std::string& from_fit) {
        new (self)
            RunOptions{hardware, out,         force, resume,         report,  checkpoint_seconds,
                       {},       max_seconds, draws, resample_draws, weights, from_fit};
      });
  module.def("sweep", [](const Scenario& scenario, const Texts& axes, std::uint64_t sample,
                         const TableFile& points, const RunOptions& options,
                         const nb::callable& progress) {
    return watched(options, progress, [&](const RunOptions& own) {
      if (!points.path.empty()) return sweep_points(scenario, points, own);
      return sample > 0 ? sweep_sample(scenario, axes, sample, own) : sweep(scenario, axes, own);
    });
  });
  module.def("fit",
             [](const Scenario& scenario, const std::string& model, double effective_draws,
                double max_simulations, const RunOptions& options, const nb::callable& progress) {
               return watched(options, progress, [&](const RunOptions& own) {
                 return fit(scenario, {model, effective_draws, max_simulations}, own);
               });
             });
  module.def("threshold",
             [](const Scenario& scenario, const std::string& vary, const std::string& policy,
                double precision, double max_updates, const std::string& measure,
                const RunOptions& options, const nb::callable& progress) {
               return watched(options, progress, [&](const RunOptions& own) {
                 return threshold(scenario, {vary, policy, precision, max_updates, measure}, own);
               });
             });
  module.def("optimize",
             [](const Scenario& scenario, const std::string& policy, const Texts& vary,
                const Texts& limits, const RunOptions& options, const nb::callable& progress) {
               return watched(options, progress, [&](const RunOptions& own) {
                 return optimize(scenario, {policy, vary, limits}, own);
               });
             });
}

void bind_simulation(nb::module_& module) {
  using Indices = nb::ndarray<const std::uint64_t, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
  nb::class_<Simulation>(module, "Simulation")
      .def(nb::init<const Scenario&, std::uint32_t, const Hardware&>(), WithoutGil())
      .def(
          "copy", [](const Simulation& self) { return Simulation(self); }, WithoutGil())
      .def("to_bytes",
           [](const Simulation& self) { return bytes_from([&] { return self.to_bytes(); }); })
      .def_static("from_bytes",
                  [](const nb::bytes& bytes, const Hardware& hardware) {
                    return Simulation::from_bytes(text_of(bytes), hardware);
                  })
      .def("scenario", &Simulation::scenario)
      .def("warnings", &Simulation::warnings)
      .def("step", &Simulation::step, WithoutGil())
      .def("finished", &Simulation::finished)
      .def("steps", &Simulation::steps)
      .def("time", &Simulation::time)
      .def("width", &Simulation::width)
      .def("height", &Simulation::height)
      .def("cells", [](const Simulation& self) { return to_array(self.cells()); })
      .def("holds_counts", &Simulation::holds_counts)
      .def("has_movement", &Simulation::has_movement)
      .def("cell_counts", [](const Simulation& self) { return to_array(self.cell_counts()); })
      .def("group_names", &Simulation::group_names)
      .def("groups", [](const Simulation& self) { return to_array(self.groups()); })
      .def("counts", &Simulation::counts)
      .def("doses", &Simulation::doses)
      .def("infections", &Simulation::infections)
      .def("flow_names", &Simulation::flow_names)
      .def("flow_totals", &Simulation::flow_totals)
      .def("scale", &Simulation::scale)
      .def("move",
           [](Simulation& self, const Indices& cells, const std::string& to,
              const std::vector<std::string>& from) {
             return self.move({cells.data(), cells.data() + cells.size()}, to, from);
           })
      .def("vaccinate", [](Simulation& self, const Indices& cells, const std::string& from,
                           const std::string& to, double efficacy) {
        return self.vaccinate({cells.data(), cells.data() + cells.size()}, from, to, efficacy);
      });
}

}  // namespace
}  // namespace epigrid

NB_MODULE(_core, module) {  // NOLINT: nanobind's macro.
  nanobind::register_exception_translator(epigrid::translate);
  module.def("version", &epigrid::version);
  nanobind::class_<epigrid::Hardware>(module, "Hardware")
      .def(nanobind::init<std::string, int, std::string>());
  epigrid::bind_scenario(module);
  epigrid::bind_results(module);
  epigrid::bind_studies(module);
  epigrid::bind_simulation(module);
}
