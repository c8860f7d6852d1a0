/**
 * The types of each setting, by its field. A setting's file in `settings/keys/` adds its own entry, which has:
 *
 * - `value`: what an environment has, once the layers are merged
 * - `written`: what one layer has, if that is another type
 * - `grant`: the kinds of grant that the setting asks for, if any
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface SettingTypes {}

export type Field = keyof SettingTypes;

export type SettingValues = { readonly [F in keyof SettingTypes]: SettingTypes[F]['value'] };

export type Written<F extends Field> = SettingTypes[F] extends { written: infer Type }
  ? Type
  : NonNullable<SettingValues[F]>;

export type GrantKindOf<F extends Field> = F extends unknown
  ? SettingTypes[F] extends { grant: infer Kind extends string }
    ? Kind
    : never
  : never;
