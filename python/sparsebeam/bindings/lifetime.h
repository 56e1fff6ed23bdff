// What a Python block cannot learn from GNU Radio's own bindings. No GNU Radio type is needed.
#pragma once

#include "arrays.h"

#include <exception>
#include <memory>
#include <vector>

namespace gr::sparsebeam::python {

// A reference to `kept` that the garbage collector cannot see while a flowgraph uses any of some
// C++ blocks. So `kept` may hold the anchor, and the two are freed only after the flowgraph is.
class Anchor {
public:
    Anchor(py::object kept, const py::sequence& blocks) : kept_(std::move(kept)) {
        for (const py::object block : blocks) {
            const std::weak_ptr<void> owner = owner_of(block);
            watched_.push_back({owner, owner.use_count()});
        }
    }

    bool in_use() const {
        return std::any_of(watched_.begin(), watched_.end(), [](const Watched& block) {
            return block.owner.use_count() > block.own_count;
        });
    }

    static void enable_collection(PyHeapTypeObject* heap_type) {
        PyTypeObject& type = heap_type->ht_type;
        type.tp_flags |= Py_TPFLAGS_HAVE_GC;
        type.tp_traverse = [](PyObject* self, visitproc visit, void* arg) {
            if (const Anchor* anchor = built(self); anchor && !anchor->in_use())
                Py_VISIT(anchor->kept_.ptr());
            return 0;
        };
        type.tp_clear = [](PyObject* self) {
            if (Anchor* anchor = built(self)) anchor->kept_ = py::object();
            return 0;
        };
        type.tp_dealloc = [](PyObject* self) {
            PyObject_GC_UnTrack(self);  // pybind11 does so itself only from 2.10
            py::detail::pybind11_object_dealloc(self);
        };
    }

private:
    struct Watched {
        std::weak_ptr<void> owner;
        long own_count;  // its owners before any flowgraph was one
    };

    // pybind11 stores a small object's address and then its holder at the start of the wrapper.
    static py::detail::instance& wrapper(py::handle object) {
        return *reinterpret_cast<py::detail::instance*>(object.ptr());
    }

    static Anchor* built(PyObject* self) {
        const py::detail::instance& anchor = wrapper(self);
        const bool ready = anchor.simple_layout && anchor.simple_holder_constructed;
        return ready ? static_cast<Anchor*>(anchor.simple_value_holder[0]) : nullptr;
    }

    static const std::shared_ptr<void>& owner_of(py::handle block) {
        const char* complaint = "an anchor needs a GNU Radio block's C++ object";
        require(py::hasattr(block, "to_basic_block") &&
                    py::str(py::type::of(py::type::of(block)).attr("__name__"))
                        .equal(py::str("pybind11_type")),
                complaint);
        const py::detail::instance& instance = wrapper(block);
        require(instance.simple_layout && instance.simple_holder_constructed, complaint);
        const void* holder = instance.simple_value_holder + 1;
        return *static_cast<const std::shared_ptr<void>*>(holder);
    }

    py::object kept_;
    std::vector<Watched> watched_;
};

inline bool unwinding() { return std::uncaught_exceptions() > 0; }

inline void bind_lifetime(py::module_& module) {
    py::class_<Anchor>(module, "Anchor", py::custom_type_setup(Anchor::enable_collection))
        .def(py::init<py::object, const py::sequence&>())
        .def("in_use", &Anchor::in_use);
    module.def("unwinding", &unwinding);
}

}  // namespace gr::sparsebeam::python
