using CardiacCuda.Function;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reports;

/// <summary>The pictures of a coronary tree. The page draws the tree itself, from the command's JSON.</summary>
internal static class ArteryReport
{
    public static void AddArteries(this ReportSection section, Volume volume, int bin, ArteryTree tree)
    {
        foreach ((int n, Stenosis stenosis) in tree.Stenoses.Index())
        {
            section.AddPicture($"Views of stenosis {n + 1}", ViewMapPicture.Png(tree, stenosis));
        }

        foreach ((int n, ArteryBranch branch) in tree.Branches.Index())
        {
            string origin = branch.Parent is int parent ? $"branch {parent}" : "the ostium";
            section.AddPicture($"Branch {n}, from {origin}", BranchPicture.Png(volume, bin, tree, n));
        }
    }
}
