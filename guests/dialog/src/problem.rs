//! Why a request is answered with the termination `"error"`.

#[derive(Debug, thiserror::Error)]
pub enum Problem {
    #[error("there is no dialog call {0}")]
    UnknownOperation(String),
    #[error("the first argument must be an editor model, which `createEditorModel` gives")]
    NoModelGiven,
    #[error("there is no editor model {0}; it may have been destroyed")]
    UnknownModel(String),
    #[error("expected an argument of the form (KEY VALUE), where KEY is one of {keys}, but found {found}")]
    BadArgument { keys: String, found: String },
    #[error("the argument `{0}` is missing")]
    MissingArgument(&'static str),
    #[error("`{key}` needs {wanted}, but was given {found}")]
    BadValue { key: &'static str, wanted: &'static str, found: String },
    #[error("there is no class {0}")]
    UnknownClass(String),
    #[error("the class has no property {0}")]
    UnknownProperty(String),
    #[error("there is no object with the id {0}")]
    UnknownObject(String),
    #[error("several rows have the id {0}")]
    AmbiguousObject(String),
    #[error("the editor model has not been opened")]
    NotOpen,
    #[error("the editor model has been opened for reading only; open it with (mode write)")]
    ReadOnly,
    #[error("the property \"{0}\" holds neither text nor a number")]
    Unreadable(String),
    #[error("the database refused: {0}")]
    Database(#[from] rusqlite::Error),
}
