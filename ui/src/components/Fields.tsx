import { ChevronDown, Search } from "lucide-react";
import type { ComponentProps } from "react";
import { t } from "../i18n";
import { UNSET } from "../lib/identity";

type SearchFieldProps = Omit<ComponentProps<"input">, "onChange"> & {
  label: string;
  onChange: (value: string) => void;
};

export function SearchField({ label, onChange, ...rest }: SearchFieldProps) {
  return (
    <span className="search-field">
      <Search />
      <input
        type="text"
        aria-label={label}
        placeholder={label}
        autoComplete="off"
        spellCheck={false}
        onChange={(event) => onChange(event.target.value)}
        {...rest}
      />
    </span>
  );
}

interface PickerProps {
  label: string;
  value: string | undefined;
  options: string[];
  onChange: (value: string) => void;
  disabled?: boolean;
  /** What picking no name is called, if not "All". */
  blank?: string;
  /** What an option is called, if not by its name. */
  titleOf?: (name: string) => string | undefined;
}

/** Picks one of some names, or all. A name from the URL stays on show even if it is not among them. */
export function Picker({ label, value = "", options, onChange, disabled, blank = t.common.all, titleOf }: PickerProps) {
  const names = [...new Set([...options, value])].filter(Boolean);
  return (
    <label className="picker">
      <span>{label}</span>
      <select value={value} disabled={disabled} onChange={(event) => onChange(event.target.value)}>
        <option value="">{blank}</option>
        {names.map((name) => (
          <option key={name} value={name}>
            {name === UNSET ? t.common.unset : (titleOf?.(name) ?? name)}
          </option>
        ))}
      </select>
      <ChevronDown />
    </label>
  );
}

interface ToggleProps {
  label: string;
  checked: boolean;
  onChange: (checked: boolean) => void;
}

export function Toggle({ label, checked, onChange }: ToggleProps) {
  return (
    <label className="toggle">
      <input type="checkbox" checked={checked} onChange={(event) => onChange(event.target.checked)} />
      {label}
    </label>
  );
}

interface TextFieldProps {
  label: string;
  example?: string;
  value: string;
  onChange: (value: string) => void;
}

export function TextField({ label, example, value, onChange }: TextFieldProps) {
  return (
    <label className="text-field">
      <span className="muted">{label}</span>
      <input
        type="text"
        maxLength={1024}
        placeholder={example}
        value={value}
        onChange={(event) => onChange(event.target.value)}
      />
    </label>
  );
}
