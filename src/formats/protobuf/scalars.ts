// Describes Protobuf's integer types.

export interface IntegerType {
  bits: 32 | 64
  isSigned: boolean
}

export function integerTypeOf(name: string): IntegerType | undefined {
  const [, kind, bits] = /^(int|sint|sfixed|uint|fixed)(32|64)$/.exec(name) ?? []
  return kind ? { bits: bits === '32' ? 32 : 64, isSigned: kind !== 'uint' && kind !== 'fixed' } : undefined
}

/** Cuts an integer down to the type's range, as its bits would be. */
export function wrapped(value: bigint, { bits, isSigned }: IntegerType): bigint {
  return isSigned ? BigInt.asIntN(bits, value) : BigInt.asUintN(bits, value)
}
