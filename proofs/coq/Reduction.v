(** From any number of bidders to three, and a few sums over the rest. The notation is that of
    proofs/beyond/README.md. *)

From Coq Require Import Rbase Rbasic_fun Lra List Permutation.
Require Import Statements Sums RowBound.
Import ListNotations.
Local Open Scope R_scope.

(** The inequalities below, with spread [l], imply that the total share [Y] is at most [B]. *)
Definition reduced_bound (l B : R) : Prop := forall m y1 y2 y3 Z d h X r1 r2 r3,
  let F := row_bound l in
  let n := m + 3 in
  let Y := y1 + y2 + y3 + Z in
  let C := y1 + (y2 + d) + (m + 1) * h + X in
  m = 0 /\ X = 0 /\ Z = 0 \/ 1 <= m ->
  0 <= y1 <= 1 -> 0 <= y2 <= 1 -> 0 <= y3 <= 1 -> 0 <= Z -> 0 <= X -> 0 <= d <= h - y3 ->
  n * (Y - 1) <= r1 + r2 + r3 + F (h + X) + (m - 1) * F h ->
  r1 <= F (y1 - d) /\ r2 <= F (y2 + d) /\ r3 <= F h ->
  r1 <= Y - y1 + n * y1 - C /\ r2 <= Y - y2 + n * (y2 + d) - C /\ r3 <= Y - y3 + n * h - C ->
  (y1 - d <= 7 / 10 * l -> r1 <= l + 4 / 7 * (y1 - d)) ->
  r3 <= F h + Z - X ->
  Y <= B.

Lemma sum_over_perm L L' f : Permutation L L' -> sum_over L f = sum_over L' f.
Proof. induction 1; simpl; lra. Qed.

Lemma largest_first (f : nat -> R) L : forall i,
  exists j L', Permutation (i :: L) (j :: L') /\ forall k, In k L' -> f k <= f j.
Proof.
  induction L as [|i' L IH]; intros i; [now exists i, []|].
  destruct (IH i') as (j & L' & P & H). destruct (Rle_dec (f i) (f j)).
  - exists j, (i :: L'). split; [rewrite P; apply perm_swap | intros k [<- | ?]; auto].
  - exists i, (j :: L'). split; [now rewrite P | intros k [<- | ?%H]; lra].
Qed.

Section Reduction.
  (** [t i] is the stopping time of the process of [i], and [- a j] is when [j] starts in her own.
      [e j i] is the part of her delay in the process of [i] that lowers what she eats. *)
  Variables (l B : R) (t a : nat -> R) (e : nat -> nat -> R).
  Hypothesis Hl : 0 < l.
  Hypothesis HB : 2 <= B.
  Hypothesis reduced : reduced_bound l B.

  Let total L := sum_over L (fun i => t i + a i).

  Record delays (L : list nat) : Prop := {
    share : forall i, In i L -> 0 <= t i + a i <= 1;
    own : forall j, In j L -> e j j = 0;
    cap : forall j i, In j L -> In i L -> e j i <= t i + a j;
    budget : forall j, In j L -> sum_over L (fun i => cost (e j i / l)) <= 1;
    balance : INR (length L) * (total L - 1) <= sum_over L (fun j => sum_over L (e j)) }.

  Lemma delays_perm L L' : Permutation L L' -> delays L -> delays L'.
  Proof.
    intros P [H1 H2 H3 H4 H5]. pose proof (fun i => Permutation_in i (Permutation_sym P)) as I.
    split; auto.
    - intros. rewrite <- (sum_over_perm L L') by easy. auto.
    - unfold total in *. rewrite <- (Permutation_length P), <- !(sum_over_perm L L') by easy.
      now rewrite <- (sum_over_ext L _ _ (fun j _ => sum_over_perm L L' (e j) P)).
  Qed.

  Lemma three_first b1 b2 b3 rest : delays (b1 :: b2 :: b3 :: rest) ->
    t b2 <= t b1 -> (forall i, In i (b3 :: rest) -> t i <= t b2) ->
    (forall i, In i rest -> a b3 <= a i) -> total (b1 :: b2 :: b3 :: rest) <= B.
  Proof.
    set (L := b1 :: b2 :: b3 :: rest). intros [Hy Hown Hcap Hbudget Hbalance] Ht1 Ht2 Ha.
    assert (In b1 L /\ In b2 L /\ In b3 L /\ incl rest L) as (I1 & I2 & I3 & Irest)
      by (unfold incl; simpl; tauto).
    assert (Hlater : forall i, In i (b2 :: b3 :: rest) -> t i <= t b2)
      by (intros i [<- | ?]; auto; lra).
    assert (Hrow : forall j, In j L -> sum_over L (e j) <= row_bound l (t b1 + a j)).
    { intros j Hj. apply row_le; auto. intros i Hi. specialize (Hcap j i Hj Hi).
      destruct Hi as [<- | ?%Hlater]; lra. }
    set (m := INR (length rest)). set (h := t b1 + a b3).
    set (X := sum_over rest (fun j => t b1 + a j - h)).
    assert (Hrest : forall j, In j L -> sum_over rest (e j) <= total rest - X + m * (a j - a b3)).
    { intros j Hj. enough (sum_over rest (e j) + X <= total rest + m * (a j - a b3)) by lra.
      unfold X, total, m, h. rewrite <- sum_over_const, <- !sum_over_plus. apply sum_over_le.
      intros i Hi. specialize (Hcap j i Hj (Irest i Hi)). lra. }
    pose proof (fun j => sum_over_nonneg rest _ (fun i _ => cost_nonneg (e j i / l))) as Hcost.
    assert (Hcaps1 : forall i, In i (b2 :: b3 :: rest) -> e b1 i <= t b2 + a b1).
    { intros i Hi. generalize (Hcap b1 i I1 (or_intror Hi)) (Hlater i Hi). lra. }
    assert (Hbudget1 : sum_over (b2 :: b3 :: rest) (fun i => cost (e b1 i / l)) <= 1).
    { generalize (Hbudget b1 I1) (cost_nonneg (e b1 b1 / l)). simpl. lra. }
    pose proof (Hown b1 I1). pose proof (Hown b2 I2). pose proof (Hown b3 I3).
    replace (total L) with (t b1 + a b1 + (t b2 + a b2) + (t b3 + a b3) + total rest) in *
      by (unfold total; simpl; lra).
    apply (reduced m _ _ _ _ (t b1 - t b2) h X
             (sum_over L (e b1)) (sum_over L (e b2)) (sum_over L (e b3)));
      auto; replace (t b1 + a b1 - (t b1 - t b2)) with (t b2 + a b1) by ring.
    - unfold m, X, total. destruct rest as [|i rest']; [left; simpl; lra | right].
      cbn [length]. rewrite S_INR. generalize (pos_INR (length rest')). lra.
    - apply sum_over_nonneg. intros. apply Hy. auto.
    - apply sum_over_nonneg. intros i ?%Ha. unfold h. lra.
    - generalize (Ht2 b3 (or_introl eq_refl)). unfold h. lra.
    - pose proof (sum_over_le rest _ _ (fun j Hj => Hrow j (Irest j Hj))).
      pose proof (gentle_merge _ (row_bound_gentle l Hl) h rest (fun j => t b1 + a j)
                    ltac:(intros j ?%Ha; unfold h; lra)) as Hmerge.
      cbv beta in Hmerge. fold X m in Hmerge. unfold L at 1 2 in Hbalance.
      cbn [length] in Hbalance. rewrite !S_INR in Hbalance. fold m in Hbalance.
      cbn [sum_over fold_right] in Hbalance. unfold sum_over in *. lra.
    - replace (t b2 + a b2 + (t b1 - t b2)) with (t b1 + a b2) by ring.
      repeat split; [|now apply Hrow ..].
      generalize (row_le l Hl _ _ _ Hcaps1 Hbudget1). simpl. lra.
    - generalize (Hrest b1 I1) (Hcap b1 b2 I1 I2) (Hcap b1 b3 I1 I3).
      generalize (Hrest b2 I2) (Hcap b2 b1 I2 I1) (Hcap b2 b3 I2 I3).
      generalize (Hrest b3 I3) (Hcap b3 b1 I3 I1) (Hcap b3 b2 I3 I2). unfold h. simpl. lra.
    - intros Hsmall. destruct (Rle_dec 0 (t b2 + a b1)) as [Hpos|].
      + generalize (row_le_small l Hl _ _ _ (conj Hpos Hsmall) Hcaps1 Hbudget1). simpl. lra.
      + generalize (sum_over_le _ _ _ Hcaps1). rewrite sum_over_const. cbn [length]. rewrite S_INR.
        generalize (pos_INR (S (length rest))). cbn [sum_over fold_right L]. nra.
    - assert (sum_over [b1; b2] (e b3) <= row_bound l h) as Htwo.
      { apply row_le; [easy | |].
        - generalize (Hcap b3 b1 I3 I1) (Hcap b3 b2 I3 I2).
          intros ? ? i [<- | [<- | []]]; unfold h; lra.
        - generalize (Hbudget b3 I3) (Hcost b3) (cost_nonneg (e b3 b3 / l)). simpl. lra. }
      generalize Htwo (Hrest b3 I3). simpl. lra.
  Qed.

  Lemma total_le L : delays L -> total L <= B.
  Proof.
    assert (Hperm : forall L L', Permutation L L' -> (delays L' -> total L' <= B) ->
                                 delays L -> total L <= B).
    { intros L1 L2 P H D. unfold total. rewrite (sum_over_perm _ _ _ P). eauto using delays_perm. }
    destruct L as [|i L]; [unfold total; simpl; lra|].
    destruct (largest_first t L i) as (b1 & [|i1 L1] & P1 & H1); apply (Hperm _ _ P1).
    { intros D. generalize (share _ D b1 (or_introl eq_refl)). unfold total. simpl. lra. }
    destruct (largest_first t L1 i1) as (b2 & [|i2 L2] & P2 & H2);
      apply (Hperm _ _ (perm_skip b1 P2)).
    { intros D. generalize (share _ D b1 ltac:(simpl; auto)) (share _ D b2 ltac:(simpl; auto)).
      unfold total. simpl. lra. }
    destruct (largest_first (fun j => - a j) L2 i2) as (b3 & rest & P3 & H3).
    apply (Hperm _ _ (perm_skip b1 (perm_skip b2 P3))). intros D. apply three_first; [easy | ..].
    - apply H1. rewrite P2. now left.
    - intros j. rewrite <- P3. apply H2.
    - intros j ?%H3. lra.
  Qed.
End Reduction.
