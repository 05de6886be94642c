//! The geometry kernel, tested through the public API against closed forms.
